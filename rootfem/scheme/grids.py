"""Gathers DOLFINx fields into plain arrays for files and figures."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
from dolfinx import fem

from rootfem.geometry.domain import Domain
from rootfem.scheme.plain_field import PlainField
from rootfem.solve.native.compiling import jit_options
from rootfem.tabular import LENGTH, NONE, SPEED, Array, Dimension, Grid

TAKEN_NAMES = ("head", "water_content", "flux", "sink", "region", "time", "date", "depth")
"""Those of the fields and columns that all results have."""
FIELD_DIMENSIONS = {"head": LENGTH, "water_content": NONE, "flux": SPEED, "sink": (0, -1)}


def is_in_cells(function: Any) -> bool:
    """Whether it is constant in each cell."""
    if isinstance(function, PlainField):
        return bool(function.ufl_shape)
    element = function.ufl_element()
    return element.discontinuous and element.embedded_superdegree == 0


def at_nodes(domain: Domain, function: Any) -> Array:
    """A function's values at this rank's nodes. Where it jumps, they are those of one side."""
    if function.function_space == domain.space:
        return function.x.array
    shape = function.ufl_shape
    space = domain.remember(("nodal", shape), lambda: fem.functionspace(domain.mesh, ("Lagrange", 1, shape)))
    linear = fem.Function(space)
    if function.ufl_element().is_mixed:
        points = space.element.interpolation_points
        options = jit_options((function, points), domain.comm)
        linear.interpolate(fem.Expression(function, points, jit_options=options))
    else:
        linear.interpolate(function)
    linear.x.scatter_forward()
    values = np.empty((domain.size, math.prod(shape)))
    values[domain.cells] = linear.x.array.reshape(values.shape)[space.dofmap.list]
    return values if shape else values[:, 0]


def gather_field(domain: Domain, function: Any) -> Array:
    """A field's values at the nodes, or in the cells, of the whole mesh, on rank 0."""
    if isinstance(function, PlainField):
        return (domain.gather_cells if function.ufl_shape else domain.gather_nodes)(function.values)
    if not is_in_cells(function):
        return domain.gather_nodes(at_nodes(domain, function))
    values = function.x.array.reshape(-1, *[math.prod(function.ufl_shape)][: len(function.ufl_shape)])
    return domain.gather_cells(values[function.function_space.dofmap.list[:, 0]])


def soil_grid(
    domain: Domain, fields: Mapping[str, Any], dimensions: Mapping[str, Dimension] | None = None
) -> dict[str, Grid]:
    dimensions = FIELD_DIMENSIONS | dict(dimensions or {})
    gathered = {name: (gather_field(domain, f), dimensions.get(name, NONE)) for name, f in fields.items()}
    whole = domain.whole()
    if whole is None:
        return {}
    nodal, in_cells = dict[str, Any](), dict[str, Any]()
    for name, (values, dimension) in gathered.items():
        data = in_cells if is_in_cells(fields[name]) else nodal
        if fields[name].ufl_shape in ((), (domain.dim,)):
            data[name] = values, dimension
        else:  # it is no vector in space
            data |= {f"{name}.{k}": (part, dimension) for k, part in enumerate(values.T)}
    in_cells["region"] = (whole.cell_region, NONE)
    return {"soil": Grid(whole.points, whole.cell_type, whole.cells, nodal, in_cells)}
