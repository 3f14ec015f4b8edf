"""Heat and frost: constants, thermal conductivities, and what a temperature may be."""
