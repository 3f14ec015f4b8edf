"""Fields as VTU files, with a .pvd time series that ParaView opens."""

import re
from base64 import b64encode
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.export import AXES, in_space
from rootfem.tabular import Array, Grid

PVD_START = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
PVD_END = "</Collection>\n</VTKFile>\n"
_START = (
    b'<?xml version="1.0"?>\n'
    b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
    b'<UnstructuredGrid>\n<Piece NumberOfPoints="%d" NumberOfCells="%d">\n'
)
_CELL_TYPES = {"line": 3, "triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12}
_NUMBER_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}


def pvd_entry(time: float, file: str) -> str:
    return f'<DataSet timestep="{time:.15g}" file="{escape(file)}"/>\n'


def read_pvd(path: Path) -> list[tuple[float, str]]:
    """The entries that `pvd_entry` wrote."""
    entries = re.findall(r'timestep="([\d.e+-]+)" file="([^"]+)"', path.read_text("utf-8", "replace"))
    return [(float(time), file) for time, file in entries]


def write_vtu(path: Path, grid: Grid) -> None:
    """It never replaces a file. Nor does it compress, since computed floats hardly shrink.

    meshio's writer would take longer over a column than the solver does.
    """
    count, corners = grid.cells.shape
    parts = {
        "Points": {"Points": in_space(grid.points.reshape(len(grid.points), -1).astype(float))},
        "Cells": {
            "connectivity": grid.cells.astype(np.int32).ravel(),
            "offsets": np.arange(1, count + 1, dtype=np.int32) * corners,
            "types": np.full(count, _CELL_TYPES[grid.cell_type], np.uint8),
        },
        "PointData": {name: in_space(values) for name, (values, _) in grid.point_data.items()},
        "CellData": {name: in_space(values) for name, (values, _) in grid.cell_data.items()},
    }
    with path.open("xb") as file:
        file.write(_START % (len(grid.points), count))
        for part, arrays in parts.items():
            file.write(f"<{part}>\n".encode())
            for name, values in arrays.items():
                data = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
                opening = _opening(name, values.dtype, values.ndim)
                file.writelines(
                    [opening, b64encode(len(data).to_bytes(8, "little") + data), b"</DataArray>\n"]
                )
            file.write(f"</{part}>\n".encode())
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


@lru_cache(maxsize=256)
def _opening(name: str, dtype: np.dtype, axes: int) -> bytes:
    kind = f"{_NUMBER_TYPES[dtype.kind]}{8 * dtype.itemsize}"
    vector = ' NumberOfComponents="3"' * (axes > 1)
    tag = f'<DataArray type="{kind}" Name="{escape(name)}"{vector} format="binary">'
    return tag.encode("ascii", "xmlcharrefreplace")


def layout(grid: Grid) -> dict[str, Any]:
    """What a VTU file does not keep of a grid: its number of coordinates, and its fields' dimensions."""
    return {
        "coordinates": grid.points.reshape(len(grid.points), -1).shape[1],
        "point_data": {name: dimension for name, (_, dimension) in grid.point_data.items()},
        "cell_data": {name: dimension for name, (_, dimension) in grid.cell_data.items()},
    }


def read_vtu(path: Path, known: dict[str, Any]) -> Grid:
    """The grid of a snapshot that `write_vtu` wrote. `known` is its `layout`."""
    import meshio

    def own(values: Array) -> Array:
        return values[:, AXES[known["coordinates"]]] if values.ndim == 2 else values.copy()

    mesh = meshio.vtu.read(path)
    (cells,) = mesh.cells
    return Grid(
        own(mesh.points),
        cells.type,
        cells.data,
        {name: (own(mesh.point_data[name]), tuple(d)) for name, d in known["point_data"].items()},
        {name: (own(mesh.cell_data[name][0]), tuple(d)) for name, d in known["cell_data"].items()},
    )
