"""The roots of a result as RSML, with its values along them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rootfem.files.units import Units
from rootfem.tabular import LENGTH, Grid, unit_label

FILE = "roots.rsml"
_SHAPE = ("length", "radius", "type", "absorbing", "age", "emergence", "plant")


def write_roots(path: Path, grid: Grid, names: Sequence[str], units: Units) -> None:
    """`grid` is in `units`, and the file in cm and days. `names` are its plants', if they have any."""
    from rootfem.geometry.roots.architecture import RootArchitecture
    from rootfem.geometry.roots.rsml_writer import write_rsml

    data = grid.cell_data | {
        "xylem_head": (grid.point_data["xylem_head"][0][grid.cells].mean(axis=1), LENGTH)
    }
    values = {name: column * units.factor(dimension) for name, (column, dimension) in data.items()}
    # A result of an earlier release has only the ages.
    emergence = values.get("emergence", values["age"].max() - values["age"])
    owner, plants = values.get("plant", np.ones(len(grid.cells))), {}
    for number, name in enumerate(names or ["plant"], 1):
        own = owner == number
        nodes, segments = np.unique(grid.cells[own], return_inverse=True)
        shape = values["radius"], values["type"], emergence, values.get("absorbing", own)
        points = grid.points[nodes] * units.factor(LENGTH)
        plants[name] = RootArchitecture(points, segments.reshape(-1, 2), *(column[own] for column in shape))
    results = {name: column for name, column in values.items() if name not in _SHAPE}
    write_rsml(path, plants, results, units={name: unit_label(data[name][1]) for name in results})
