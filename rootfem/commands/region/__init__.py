"""`rootfem map`: a case in every cell of a grid."""
