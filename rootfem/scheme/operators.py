"""The models' operators, from the public weak forms.

With a soil whose water content is h and whose conductivity is 1, a form is linear, and its derivative is the
matrix that the scheme applies to the nodal fields θ and Φ. Gravity goes along the same matrix's edges.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
import ufl
from dolfinx import fem

from rootfem import forms
from rootfem.geometry.domain import Domain
from rootfem.solve.assembly import (
    Matrix,
    assemble_matrix,
    assemble_vector,
    cell_function,
    compiled,
    lumped_measure,
    set_cells,
)
from rootfem.tabular import Array

Conduction = Callable[[Domain, Any, Any, Any, Any, Any], Any]
"""A steady residual, from the domain, the head, the test function, a LinearSoil, the factor on K, and dx."""


@dataclass(frozen=True)
class LinearSoil:
    """θ = capacity × h, and a constant K."""

    capacity: Any
    K: Any
    anisotropy: Any = 1.0

    def water_content(self, h: Any) -> Any:
        return self.capacity * h

    def conductivity(self, h: Any) -> Any:
        return self.K


def unsaturated(space: Any) -> Any:
    """A head of -1 throughout, at which a LinearSoil is not yet full."""
    head = fem.Function(space)
    head.x.array[:] = -1.0
    return head


def forms_in_force() -> Hashable:
    """Differs once any function of the forms has been replaced, so that no stale operator is reused."""
    modules = forms.richards, forms.heat, forms.pot, forms.single_root, forms.terms
    return tuple(value for module in modules for value in vars(module).values() if callable(value))


def soil_conduction(domain: Domain, h: Any, v: Any, soil: Any, factor: Any, dx: Any) -> Any:
    return forms.richards.residual(h, v, soil=soil, conductivity_factor=factor, dx=dx)


class Operators:
    """Compiled forms that all models on a mesh share. The factor on K has this `shape` in each cell."""

    def __init__(self, domain: Domain, conduction: Conduction, shape: tuple[int, ...]) -> None:
        self._identity = np.eye(domain.dim) if shape else 1.0
        self._mask, self._ratio = cell_function(domain, 0.0), fem.Constant(domain.mesh, 1.0)
        self._factor = fem.Function(
            fem.functionspace(domain.mesh, ("DG", 0, shape)) if shape else domain.cell_space
        )
        self._head = h = unsaturated(domain.space)
        v, lumped = ufl.TestFunction(domain.space), lumped_measure(domain)
        dx, self._soil = replace(lumped, weight=self._mask * lumped.weight), LinearSoil(0.0, 1.0, self._ratio)
        self._stiffness = compiled(ufl.derivative(conduction(domain, h, v, self._soil, self._factor, dx), h))
        gained = forms.richards.residual(h, v, soil=LinearSoil(1.0, 0.0), previous=2 * h, dt=1.0, dx=dx)
        self._storage = compiled(gained)

    @classmethod
    def of(cls, domain: Domain, conduction: Conduction, shape: tuple[int, ...]) -> "Operators":
        name = "forms", forms_in_force(), conduction, shape
        inputs = () if conduction is soil_conduction else (domain.cell_region,)
        return domain.remember(name, lambda: cls(domain, conduction, shape), *inputs)

    def _choose(self, cells: Array, anisotropy: float, factor: Array | None) -> None:
        set_cells(self._mask, cells)
        set_cells(self._factor, self._identity if factor is None else factor)
        self._ratio.value = anisotropy

    def stiffness(self, cells: Array, anisotropy: float, factor: Array | None) -> Matrix:
        """Of the chosen `cells`."""
        self._choose(cells, anisotropy, factor)
        return assemble_matrix(self._stiffness)

    def volumes(self, weights: Array) -> Array:
        """Each node's share of the cells, which count by their `weights`."""
        set_cells(self._mask, weights)
        return assemble_vector(self._storage)

    def drainage(
        self, domain: Domain, boundary: str, field: str, cells: Array, anisotropy: float, factor: Array | None
    ) -> Array:
        """What gravity alone drives out through the parts of a boundary that face down, for a K of 1."""

        def make() -> Any:
            normal, v = ufl.FacetNormal(domain.mesh), ufl.TestFunction(domain.space)
            flux = forms.richards.flux(self._head, self._soil, conductivity_factor=self._factor)
            outflow = ufl.conditional(forms.upward(normal) < 0, ufl.max_value(ufl.dot(flux, normal), 0), 0)
            return compiled(self._mask * forms.storage(outflow, v) * domain.boundary_measure(boundary, field))

        form = domain.remember((self, boundary), make, domain.facets_of(boundary, field))
        self._choose(cells, anisotropy, factor)
        return assemble_vector(form)[: domain.owned]
