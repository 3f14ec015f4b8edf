"""Heat in the soil, and the frost that it brings."""
