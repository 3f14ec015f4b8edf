"""Elastic soil whose free volumetric strain ε follows its water, with the displacement u:

    ∇·σ = 0,        σ = 2 G e + (λ tr e - K ε) I,        e = (∇u + ∇uᵀ)/2

G, λ and K are the shear, Lamé's and the bulk modulus. The soil's own weight is in its initial stress, so it
does not appear. In 1-D the soil is confined at its sides, and in 2-D it is in plane strain or axisymmetric.
"""

from typing import Any

import ufl

from rootfem.errors import InputError
from rootfem.forms.arguments import coefficient

__all__ = ["residual", "stress"]


def _strain(u: Any, axisymmetric: bool) -> Any:
    """In three dimensions. Around an axis, the third is the hoop's."""
    dim, plain = u.ufl_shape[0], ufl.sym(ufl.grad(u))
    rows: list[Any] = [[plain[i, j] if max(i, j) < dim else 0 for j in range(3)] for i in range(3)]
    if axisymmetric:
        rows[2][2] = u[0] / ufl.SpatialCoordinate(ufl.domain.extract_unique_domain(u))[0]
    return ufl.as_matrix(rows)


def stress(
    u: Any, *, free_strain: Any, poisson: Any = 0.3, stiffness: Any = 1.0, axisymmetric: bool = False
) -> Any:
    """The change in stress σ, as a 3 by 3 matrix in the unit of `stiffness`. Tension is positive.

    Args:
        u: The displacement, with a component for each coordinate (cm).
        free_strain: The volumetric strain ε that the soil would have if nothing held it (-).
        poisson: Poisson's ratio (-).
        stiffness: Young's modulus (kPa).
        axisymmetric: Whether the first of two coordinates is a radius.
    """
    if not isinstance(u, ufl.classes.Expr) or len(u.ufl_shape) != 1:
        raise InputError("u", "must be a DOLFINx function with a component for each coordinate.")
    nu, young = (
        coefficient("poisson", poisson, at_least=0, below=0.5),
        coefficient("stiffness", stiffness, above=0),
    )
    e, free = _strain(u, axisymmetric), coefficient("free_strain", free_strain)
    mean = (nu / (1 + nu) * ufl.tr(e) - free / 3) / (1 - 2 * nu)
    return young * (e / (1 + nu) + mean * ufl.Identity(3))


def residual(
    u: Any,
    v: Any,
    *,
    free_strain: Any,
    poisson: Any = 0.3,
    stiffness: Any = 1.0,
    axisymmetric: bool = False,
    dx: Any = None,
) -> Any:
    """F = ∫ σ(u) : e(v) dx. Every boundary is free unless you fix u there.

    Args:
        u: The unknown displacement, with a component for each coordinate (cm).
        v: The test function.
        free_strain: The volumetric strain ε that the soil would have if nothing held it (-).
        poisson: Poisson's ratio (-).
        stiffness: Young's modulus (kPa).
        axisymmetric: Whether the first of two coordinates is a radius.
        dx: The measure. By default it is the mesh's, times 2πr if `axisymmetric`.
    """
    sigma = stress(
        u, free_strain=free_strain, poisson=poisson, stiffness=stiffness, axisymmetric=axisymmetric
    )
    work, mesh = ufl.inner(sigma, _strain(v, axisymmetric)), ufl.domain.extract_unique_domain(v)
    if dx is None:
        return (2 * ufl.pi * ufl.SpatialCoordinate(mesh)[0] if axisymmetric else 1) * work * ufl.dx(mesh)
    return work * dx
