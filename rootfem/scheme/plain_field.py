"""A field as a plain array. Making it a DOLFINx function takes longer than writing a column's to a file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI  # noqa: F401

# isort: split
from dolfinx import fem

from rootfem.geometry.domain import Domain
from rootfem.tabular import Array


@dataclass(slots=True)
class PlainField:
    """Its `values` are a number at each of this rank's own nodes, or a vector in each of its cells."""

    domain: Domain
    name: str
    values: Array

    @property
    def ufl_shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    def function(self) -> Any:
        domain, shape = self.domain, self.ufl_shape
        if shape:
            space = domain.remember("vectors", lambda: fem.functionspace(domain.mesh, ("DG", 0, shape)))
            function = fem.Function(space, name=self.name)
            function.x.array.reshape(-1, *shape)[space.dofmap.list[:, 0]] = self.values
        else:
            function = fem.Function(domain.space, name=self.name)
            function.x.array[: domain.owned] = self.values[: domain.owned]
            function.x.scatter_forward()
        return function


def as_functions(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: one.function() if isinstance(one, PlainField) else one for name, one in fields.items()}
