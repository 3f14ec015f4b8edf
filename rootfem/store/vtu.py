"""Fields as VTU files, with a .pvd time series that ParaView opens."""

import re
import sys
from base64 import b64encode
from collections.abc import Iterator
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.export import AXES, in_space
from rootfem.files.ownership import new_digest, spelled_digest
from rootfem.tabular import Array, Grid

PVD_START = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
PVD_END = "</Collection>\n</VTKFile>\n"
_START = (
    b'<?xml version="1.0"?>\n'
    b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="%sEndian" header_type="UInt64">\n'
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


def write_vtu(path: Path, grid: Grid) -> str:
    """Return the file's digest. It never replaces a file.

    Computed floats hardly shrink, so it does not compress. meshio's writer would take longer over a column
    than the solver does.
    """
    digest = new_digest()
    with path.open("xb", buffering=1 << 16) as file:
        for piece in _pieces(grid):
            file.write(piece)
            digest.update(piece)
    return spelled_digest(digest)


def _pieces(grid: Grid) -> Iterator[bytes]:
    count, corners = grid.cells.shape
    parts = {
        b"Points": {"Points": in_space(grid.points.reshape(len(grid.points), -1).astype(float))},
        b"Cells": {
            "connectivity": grid.cells.astype(np.int32).ravel(),
            "offsets": np.arange(corners, (count + 1) * corners, corners, dtype=np.int32),
            "types": np.frombuffer(bytes([_CELL_TYPES[grid.cell_type]]) * count, np.uint8),
        },
        b"PointData": {name: in_space(values) for name, (values, _) in grid.point_data.items()},
        b"CellData": {name: in_space(values) for name, (values, _) in grid.cell_data.items()},
    }
    yield _START % (sys.byteorder.title().encode(), len(grid.points), count)
    for part, arrays in parts.items():
        yield b"<%s>\n" % part
        for name, values in arrays.items():
            data = b64encode(values.nbytes.to_bytes(8, sys.byteorder) + values.tobytes())
            yield b"%s%s</DataArray>\n" % (_opening(name, values.dtype, values.ndim), data)
        yield b"</%s>\n" % part
    yield b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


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
