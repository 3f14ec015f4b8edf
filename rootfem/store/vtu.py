"""Fields as VTU files, with a .pvd time series that ParaView opens."""

import re
from html import escape
from pathlib import Path
from typing import Any

from rootfem.export import AXES, as_meshio
from rootfem.tabular import Array, Grid

PVD_START = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
PVD_END = "</Collection>\n</VTKFile>\n"


def pvd_entry(time: float, file: str) -> str:
    return f'<DataSet timestep="{time:.15g}" file="{escape(file)}"/>\n'


def read_pvd(path: Path) -> list[tuple[float, str]]:
    """The entries that `pvd_entry` wrote."""
    entries = re.findall(r'timestep="([\d.e+-]+)" file="([^"]+)"', path.read_text("utf-8", "replace"))
    return [(float(time), file) for time, file in entries]


def write_vtu(path: Path, grid: Grid) -> None:
    """It never replaces a file."""
    import meshio

    # meshio puts a name into the XML as it stands.
    mesh = as_meshio(grid, lambda name: escape(name).encode("ascii", "xmlcharrefreplace").decode())
    path.touch(exist_ok=False)
    meshio.vtu.write(path, mesh, compression=None)  # computed floats hardly shrink, and zlib is slow on them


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
