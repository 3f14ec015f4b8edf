"""Weak forms in UFL, for the rate at which water leaves a node, tested with `v`.

The modules `richards`, `solute`, `heat`, `movement`, `pot` and `single_root` each have one problem's whole
`residual`, and `pores` those of a structured soil. The functions here are the integrands that those and the
models are summed from: multiply one by a measure, such as a Domain's `dx` or `ds`, which carry the geometry's
weight. The last coordinate points up.
"""

from rootfem.forms import heat, movement, pores, pot, richards, single_root, solute
from rootfem.forms.terms import advection, darcy, darcy_flux, diffusion, helmholtz, storage, upward
from rootfem.physics.maths import math_for

__all__ = [
    "advection",
    "darcy",
    "darcy_flux",
    "diffusion",
    "heat",
    "helmholtz",
    "math_for",
    "movement",
    "pores",
    "pot",
    "richards",
    "single_root",
    "solute",
    "storage",
    "upward",
]
