"""A result's tables and grids as the objects of other libraries: meshio, PyVista and xarray."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np

from rootfem.tabular import LENGTH, NONE, Array, Dimension, Grid, Table, optional

AXES = {1: [2], 2: [0, 2], 3: [0, 1, 2]}
"""Where the coordinates of a mesh go among ParaView's three, so that z always points up."""

Label = Callable[[Dimension], str]


def as_meshio(grid: Grid) -> Any:
    import meshio

    def named(data: dict[str, Any]) -> dict[str, Array]:
        return {name: in_space(values) for name, (values, _) in data.items()}

    points = in_space(grid.points.reshape(len(grid.points), -1).astype(float))
    in_cells = {name: [values] for name, values in named(grid.cell_data).items()}
    return meshio.Mesh(
        points, [(grid.cell_type, grid.cells.astype(np.int32))], named(grid.point_data), in_cells
    )


def in_space(values: Array) -> Array:
    if values.ndim == 1 or values.shape[1] == 3:
        return values.astype(np.uint8) if values.dtype == bool else values
    padded = np.zeros((len(values), 3), dtype=values.dtype)
    padded[:, AXES[values.shape[1]]] = values
    return padded


def as_pyvista(grid: Grid | None, label: Label) -> Any:
    pyvista = optional("pyvista", "to_pyvista")
    if grid is None:
        return pyvista.UnstructuredGrid()
    mesh = pyvista.from_meshio(as_meshio(grid)).copy()
    units = {name: label(dimension) for name, (_, dimension) in (grid.point_data | grid.cell_data).items()}
    mesh.user_dict = {"units": {"points": label(LENGTH)} | units}
    return mesh


def _variable(
    dims: tuple[str, ...], values: Array, unit: str
) -> tuple[tuple[str, ...], Array, dict[str, str]]:
    """A pure number has the unit "1", as in the CF conventions."""
    return dims, values.copy(), {"units": "1" if unit == "-" else unit} if values.dtype.kind in "fiu" else {}


def table_dataset(table: Table, label: Label, time: str = "time") -> Any:
    """On the axes of time and of segment, or depth and radius, as far as its rows fill them."""
    across = ["segment"] if "segment" in table else ["depth", "radius"]
    axes = [name for name in ("time", *across) if name in table]
    while axes and not (places := _places(table, axes)):
        axes.pop()
    if (
        not axes
        and "time" in table
        and len(counts := set(np.unique(table["time"], return_counts=True)[1])) == 1
    ):
        columns = {name: (table[name], dimension) for name, dimension in table.dimensions.items()}
        table = Table(columns | {"point": (np.arange(table.rows) % counts.pop(), NONE)})  # places that move
        places = _places(table, axes := ["time", "point"])
    renamed = {"time": time, "date": time.replace("time", "date")}
    dims = tuple(renamed.get(name, name) for name in axes) or ("row",)
    order, shape = places if axes and places else (slice(None), (table.rows,))
    variables = {}
    for name, column in table.items():
        values, own = column[order].reshape(shape), dims
        if name in axes or (name == "date" and "time" in axes):
            k = axes.index(name if name in axes else "time")
            values, own = np.moveaxis(values, k, 0).reshape(shape[k], -1)[:, 0], (dims[k],)
        variables[renamed.get(name, name)] = _variable(own, values, label(table.dimensions[name]))
    dataset = import_module("xarray").Dataset(variables)
    return dataset.set_coords([renamed["date"]] * ("date" in table))


def _places(table: Table, axes: list[str]) -> tuple[Array, tuple[int, ...]] | None:
    """The order and the shape of the rows, if each combination of these columns' values is there once."""
    found = [np.unique(table[name], return_inverse=True) for name in axes]
    shape = tuple(len(values) for values, _ in found)
    if np.prod(shape, dtype=float) != table.rows:
        return None
    flat = np.ravel_multi_index([index for _, index in found], shape)
    return (flat.argsort(), shape) if len(np.unique(flat)) == table.rows else None


def grid_dataset(grid: Grid, label: Label) -> Any:
    """On the axes "node" and "cell". A vector has a further one, of its x, y and z."""
    mesh, variables = as_meshio(grid), {}
    for axis, data in ("node", grid.point_data), ("cell", grid.cell_data):
        for name, (values, dimension) in data.items():
            dims = (axis, "component")[: values.ndim]
            variables[name] = _variable(dims, in_space(values), label(dimension))
    places = {
        name: _variable(("node",), x, label(LENGTH)) for name, x in zip("xyz", mesh.points.T, strict=True)
    }
    variables["cell_nodes"] = (("cell", "corner"), grid.cells.copy(), {"cell_type": grid.cell_type})
    return import_module("xarray").Dataset(variables, places)


def beside(series: Any, soil: Any) -> Any:
    """One dataset of both. A name that the series has too gets "soil." before it."""
    return series.merge(soil.rename({name: f"soil.{name}" for name in soil.data_vars if name in series}))


def attributes(summary: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The numbers and texts of a summary by their dotted keys, as NetCDF can hold them."""
    found: dict[str, Any] = {}
    for key, value in summary.items():
        if isinstance(value, Mapping):
            found |= attributes(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            found |= {prefix + key: "\n".join(map(str, value))} if value else {}
        elif value is not None:
            found[prefix + key] = int(value) if isinstance(value, bool) else value
    return found
