"""Do the runoff and the drainage of the upper Mosel's columns add up to its gauge at Perl, year by year?

    python benchmarks/mosel.py DATA

DATA is test_domain/input of mHM (github.com/mhm-ufz/mHM, LGPL-3.0), with its files in one folder and the
gauge's as discharge.txt. Each cell of 24 km has its commonest soil and land cover, and counts by its share of
the basin. Nothing is fitted, and 1989 only warms the soil up. The roots' depth and stress are assumptions.
"""

import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr

import rootfem as rf

CELL, PIXEL = 24_000, 500


def case(data, folder):
    for name in ("pre", "pet", "tavg"):  # mHM gives each cell's lower left corner
        with xr.open_dataset(data / f"{name}.nc") as file:
            moved = {axis: file[axis].copy(data=file[axis].values + CELL / 2) for axis in ("xc", "yc")}
            file.assign_coords(moved).to_netcdf(folder / f"{name}.nc")
    horizons = np.loadtxt(data / "soil_classdefinition.txt", skiprows=2)
    keys = [f"soil.{layer}.{key}" for layer in (1, 2) for key in ("clay", "sand", "bulk_density")]
    rows = np.c_[horizons[::2, 0], horizons[::2, 4:], horizons[1::2, 4:]]
    np.savetxt(folder / "soils.csv", rows, "%g", ",", header=",".join(["class", *keys]), comments="")
    leaves = np.loadtxt(data / "LAI_classdefinition.txt", skiprows=2, usecols=range(2, 14))
    middles = (np.arange(60) + 0.5) * 1826 / 60
    covers = {str(k): {"times": middles, "values": np.tile(months, 5)} for k, months in enumerate(leaves, 1)}
    layer = {"sand": 40, "clay": 20, "bulk_density": 1.4}
    return {
        "model": "richards",
        "domain": {"shape": "column", "depth": 200},
        "soil": [layer | {"bottom": 30}, layer | {"bottom": 200}],
        "initial": {"head": -100},
        "boundary": {"top": {"type": "atmosphere"}, "bottom": {"type": "free-drainage"}},
        "roots": {
            "density": "linear",
            "depth": 100,
            "stress": {"law": "feddes", "h1": 0, "h2": -1, "h3": -400, "h4": -15000},
        },
        "weather": {"file": [folder / f"{name}.nc" for name in ("pre", "pet", "tavg")]},
        "time": {"start": date(1989, 1, 1), "end": date(1993, 12, 31)},
        "map": {
            "soils": {"file": data / "soil_class.asc", "classes": folder / "soils.csv"},
            "weather.leaf_area_index": {"file": data / "LAI_class.asc", "classes": covers},
        },
    }


def main(data):
    inside = np.loadtxt(data / "soil_class.asc", skiprows=6) > 0
    across = CELL // PIXEL
    pixels = inside.reshape(-1, across, inside.shape[1] // across, across).sum(axis=(1, 3))
    gauge = np.loadtxt(data / "discharge.txt", skiprows=5)
    with tempfile.TemporaryDirectory() as folder:
        summary = rf.run_map(case(data, Path(folder)), Path(folder) / "out", report=False).summary
        maps = xr.load_dataset(Path(folder) / "out" / "maps.nc")
    print(f"{summary['cells']} cells, {summary['failed_cells']} failed. In mm:\n")
    print("| Year | Rain | Runoff | Drainage | Both | Gauge |\n|" + " --- |" * 6)
    for k, year in enumerate(range(1990, 1994), 1):
        rain, runoff, drainage = (
            10 * np.nansum(maps[f"{name}_yearly"][k].values * pixels) / pixels.sum()
            for name in ("rain", "runoff", "outflow_bottom")
        )
        measured = 1000 * 86400 * gauge[gauge[:, 0] == year, -1].sum() / (inside.sum() * PIXEL**2)
        print(
            f"| {year} | {rain:.0f} | {runoff:.0f} | {drainage:.0f} | {runoff + drainage:.0f} | "
            f"{measured:.0f} |"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
