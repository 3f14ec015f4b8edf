"""What the residuals share: checks of their arguments, and the choice of quadrature."""

import numbers
from typing import Any

import ufl

from rootfem.errors import InputError, check_number


def coefficient(field: str, value: Any, **bounds: float) -> Any:
    """A number within the bounds of `check_number`, or a scalar in UFL."""
    if isinstance(value, numbers.Real):
        return check_number(field, value, **bounds)
    if not isinstance(value, ufl.classes.Expr) or value.ufl_shape:
        raise InputError(field, "must be a number, or a scalar DOLFINx function, constant or UFL expression.")
    return value


def mesh_of(h: Any, v: Any, name: str = "h") -> Any:
    """The UFL domain of the unknown `h`, which `v` tests."""
    for field, value, wanted in ((name, h, "DOLFINx function"), ("v", v, "test function")):
        if (
            not isinstance(value, ufl.classes.Expr)
            or value.ufl_shape
            or not ufl.domain.extract_domains(value)
        ):
            raise InputError(field, f"must be a scalar {wanted}, or one part of a mixed one.")
    if ufl.algorithms.extract_arguments(h):
        raise InputError(
            name, "must be a function, and no trial or test function: the form is nonlinear in it."
        )
    return ufl.domain.extract_domains(h)[0]


def check_step(previous: Any, dt: Any) -> None:
    """A step has both its start and its length, and a steady state neither."""
    if (previous is None) != (dt is None):
        field = "dt" if dt is None else "previous"
        raise InputError(
            field, "is missing: give previous and dt for a time step, or neither for a steady state."
        )
    if dt is not None:
        coefficient("previous", previous)
        coefficient("dt", dt, above=0)


def with_quadrature(form: Any, *functions: Any) -> Any:
    """The form with quadrature of degree 2p + 2, for functions of degree p, wherever its measures name none.

    UFL would estimate a higher degree for the Jacobian than for the residual, and Newton's method would
    then pay for more points and get a Jacobian that is not the residual's.
    """
    degree = 2 * max(map(ufl.algorithms.estimate_total_polynomial_degree, functions)) + 2
    return ufl.Form(
        [
            part.reconstruct(metadata={"quadrature_degree": degree} | part.metadata())
            for part in form.integrals()
        ]
    )
