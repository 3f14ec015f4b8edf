"""`rootfem sensitivity` and `rootfem ensemble`: a case whose values are uncertain."""
