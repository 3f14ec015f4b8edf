"""A case whose `weather.file` is NetCDF. One cell's series stands in for it, as a table."""

import glob
import hashlib
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rootfem.case.base import under
from rootfem.errors import InputError, check_choice, check_number
from rootfem.files.grids.rasters import NETCDF
from rootfem.files.memory import remembered
from rootfem.files.tables.frames import scratch

if TYPE_CHECKING:
    from rootfem.files.grids.weather import GriddedWeather, Site


def netcdf_files(data: Mapping[str, Any], folder: Path) -> list[Path]:
    """None unless the weather is gridded. A name may have a * in it."""
    given = weather.get("file") if isinstance(weather := data.get("weather"), dict) else None
    names, found = given if isinstance(given, list) else [given], list[Path]()
    if not any(isinstance(name, str) and name.lower().endswith(NETCDF) for name in names):
        return []
    for name in names:
        if not (isinstance(name, str) and name.lower().endswith(NETCDF)):
            raise InputError("weather.file", f"may be a list only of NetCDF files, and {name!r} is none.")
        path = (folder / Path(name.replace("\\", "/")).expanduser()).absolute()
        matches = sorted(map(Path, glob.glob(glob.escape(str(path)).replace("[*]", "*"))))
        if not matches:
            raise InputError(
                "weather.file", f"there is no file {str(path)!r}. Paths are relative to the case file."
            )
        found += matches
    return list(dict.fromkeys(found))


def open_weather(weather: Mapping[str, Any], files: list[Path]) -> "GriddedWeather":
    from rootfem.files.grids.weather import GriddedWeather

    with under("weather"):
        columns, stamp = weather.get("columns", {}), weather.get("stamp")
        if not isinstance(columns, dict) or not all(isinstance(title, str) for title in columns.values()):
            raise InputError("columns", 'must be a table of names, such as { rain = "pre" }.')
        return GriddedWeather(files, columns, stamp and check_choice("stamp", stamp, ("start", "end")))


def table_of(site: "Site") -> Path:
    """A file that is named after its content, and lasts as long as the process."""
    data = site.text().encode()
    path = scratch() / f"weather-{hashlib.sha256(data).hexdigest()[:16]}.csv"
    path.write_bytes(data)
    return path


def for_tables(weather: Mapping[str, Any], grid: "GriddedWeather") -> dict[str, Any]:
    """The table [weather] as it applies to any cell's table, but for `file`."""
    own = {key: value for key, value in weather.items() if key not in ("file", "columns", "stamp", "cell")}
    return own | {key: value for key, value in grid.options.items() if value}


def place_of(grid: "GriddedWeather", cell: int) -> dict[str, float]:
    """The keys of `weather.site` that computing its evapotranspiration needs."""
    if not (grid.computes and grid.plane.degrees):
        return {}
    east, north = (float(values.ravel()[cell]) for values in grid.plane.degrees)
    hourly = {"longitude": (east + 180) % 360 - 180, "utc_offset": 0.0} if "stamp" in grid.options else {}
    return {"latitude": north, **hourly}


@remembered
def at_site(weather: dict[str, Any], files: list[Path]) -> dict[str, Any]:
    """The table [weather] of a single run."""
    with closing(open_weather(weather, files)) as grid:
        cell, key = _cell(weather, grid)
        if cell < 0:
            raise InputError(key, f"lies outside the weather's grid, which has {grid.plane}.")
        if (site := grid.site(cell)) is None:
            raise InputError(key, "lies in a cell for which the weather has no data.")
        own: dict[str, Any] = for_tables(weather, grid) | {"file": str(table_of(site))}
        if place := place_of(grid, cell):
            own["site"] = place | own.get("site", {})
        return own


def _cell(weather: Mapping[str, Any], grid: "GriddedWeather") -> tuple[int, str]:
    site, plane = weather.get("site"), grid.plane
    if (point := weather.get("cell")) is not None:
        if not isinstance(point, list) or len(point) != 2:
            raise InputError("weather.cell", "must be [x, y], in the grid's own coordinates.")
        x, y = (np.array([check_number("weather.cell", value)]) for value in point)
        return int(plane.cell_at(x, y)[0]), "weather.cell"
    if isinstance(site, dict) and {"longitude", "latitude"} <= site.keys() and plane.degrees:
        east, north = (
            np.array([check_number(f"weather.site.{k}", site[k])]) for k in ("longitude", "latitude")
        )
        return int(plane.nearest(east, north)[0]), "weather.site"
    if plane.size > 1:
        ways = "site = { latitude, longitude } or " * bool(plane.degrees)
        cause = (
            f"has {plane.size:,} cells. Choose one with {ways}cell = [x, y], or run them all with `rootfem "
            "map`."
        )
        raise InputError("weather.file", cause)
    return 0, "weather.file"
