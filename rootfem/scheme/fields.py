"""The fields that users write their own physics in, as UFL, and the terms that they make of them."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from rootfem.errors import InputError
from rootfem.geometry.domain import check_names
from rootfem.parallel import on_all
from rootfem.scheme.accounts import TERMS
from rootfem.scheme.laws import CONDUCTIVITY, HEAD, POTENTIAL, THETA
from rootfem.scheme.medium import Medium
from rootfem.solve.ufl_term import NodalFunction, UflTerm
from rootfem.tabular import Array

UserTerm = Callable[["Fields"], Any]
UserTerms = Mapping[str, UserTerm] | None


class Fields:
    """What a user's term or equation is made of. A term is linear in `test`, and is a rate of water loss.

    `head`, `water_content`, `conductivity` and `potential` (∫K dh) are the unknown fields, `x` the position,
    `normal` the outward one, and `time` the time. `dx` and `ds` are the domain's measures, which take a
    region's or boundary's name. A model's processes add others, such as `flux`.
    """

    def __init__(self, medium: Medium, offered: Mapping[str, Callable[[], Any]] | None = None) -> None:
        """Each of the `offered` fields is made at its first use."""
        self._medium, self._offered, domain = medium, offered or {}, medium.domain
        self.functions: list[NodalFunction] = []
        """Those that the solver's unknowns give."""
        self.stand_ins: list[tuple[Any, Any]] = []
        """Other functions, each with UFL of the first kind whose derivatives are about its own."""
        self.test, self.x = ufl.TestFunction(domain.space), ufl.SpatialCoordinate(domain.mesh)
        self.normal, self.time = ufl.FacetNormal(domain.mesh), fem.Constant(domain.mesh, 0.0)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_offered", ()):
            known = "head, water_content, conductivity, potential, x, normal, time, test, dx, ds"
            raise AttributeError(
                f"this model has no field {name!r}; it has {', '.join([known, *self._offered])}"
            )
        setattr(self, name, value := self._offered[name]())
        return value

    @property
    def dx(self) -> Any:
        return self._medium.domain.dx

    @property
    def ds(self) -> Any:
        return self._medium.domain.ds

    @cached_property
    def head(self) -> Any:
        domain = self._medium.domain
        return self.nodal(HEAD, domain.space, self._medium.nodes[: domain.size])

    @cached_property
    def water_content(self) -> Any:
        return self.nodal(THETA, *self.by_site)

    @cached_property
    def conductivity(self) -> Any:
        return self.nodal(CONDUCTIVITY, *self.by_site)

    @cached_property
    def potential(self) -> Any:
        return self.nodal(POTENTIAL, *self.by_site)

    @cached_property
    def by_site(self) -> tuple[Any, Array]:
        """A space for fields that jump between materials, and the site behind each of its values."""
        medium, domain = self._medium, self._medium.domain
        if len(medium.materials) == 1:
            return domain.space, medium.sites[0][: domain.size]
        space, sites = fem.functionspace(domain.mesh, ("DG", 1)), np.empty(domain.cells.size, int)
        sites[space.dofmap.list] = np.array(medium.sites)[medium.cell_material[:, None], domain.cells]
        return space, sites

    def nodal(self, field: int, space: Any, sites: Array) -> Any:
        """A function that follows a field of the laws at these sites."""
        self.functions.append(NodalFunction(fem.Function(space), field, sites))
        return self.functions[-1].function

    def derivative(self, form: Any, function: Any) -> Any:
        """By one of the `functions`, also through the `stand_ins`."""
        trial = ufl.TrialFunction(function.function_space)
        slope = ufl.derivative(form, function, trial)
        for computed, stand_in in self.stand_ins:
            change = expand_derivatives(ufl.derivative(stand_in, function, trial))
            if computed in form.coefficients() and not isinstance(change, ufl.classes.Zero):
                slope += ufl.derivative(expand_derivatives(form), computed, change)
        return slope

    def term(self, form: Any, account: Hashable) -> UflTerm:
        rows = self._medium.nodes[: self._medium.domain.size]
        return UflTerm(form, self.functions, rows, self.time, account, self.derivative)


def written(field: str, write: UserTerm, fields: Any) -> Any:
    """The form that a user's function makes of a model's fields, checked."""
    comm = fields.test.ufl_function_space().mesh.comm
    form = on_all(comm, lambda: write(fields)) if callable(write) else None
    if not isinstance(form, ufl.Form) or form.arguments() != (fields.test,):
        raise InputError(field, "must be a function that returns a form such as `rate * f.test * f.dx`.")
    return form


def user_terms(fields: Fields, terms: UserTerms) -> list[UflTerm]:
    forms = {name: written(f"terms.{name}", term, fields) for name, term in check_terms(terms).items()}
    return [fields.term(form, TERMS.at(name)) for name, form in forms.items()]


def check_terms(terms: UserTerms) -> Mapping[str, UserTerm]:
    return check_names("terms", terms, '{"leak": lambda f: 0.01 * f.test * f.dx}')
