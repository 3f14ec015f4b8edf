"""A slope's factor of safety, by limit equilibrium."""
