"""Weather on a grid, in one NetCDF file or several, split by variable or by time.

It is read by the CF conventions: packing, fill values, calendars and any order of axes. A cell's series then
goes through the rules for a table of weather.

- A variable is known by its standard name, by a name that a table's column may have, or by its name in
  ERA5-Land, E-OBS, Daymet or CMIP. `columns` names any other, with its unit in brackets if the file lacks it.
- Without time bounds, a daily value belongs to the date of its stamp, even at midnight. Finer ones need
  `stamp`, unless they are stamped in the middle of their intervals.
- ERA5's tp, pev and ssrd end at their stamps. ERA5-Land's sums from midnight become each hour's own amount.
  pev is negative upward, and its sign is turned.
- Daymet's srad is a mean over the daylight, and needs dayl beside it.
- A day that a model's calendar lacks, or Daymet's, gets no rain and the rest of the day before, with a
  warning. A year of 360 days is stretched over the real one.

All variables must have one grid and one length of interval. A cell has no data if any of them has none there.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice, warn
from rootfem.files.grids.intervals import DAY, Intervals, is_model_calendar, moments, without_accumulation
from rootfem.files.grids.plane import MAX_CELLS, Plane, open_netcdf
from rootfem.files.instruments import INSTRUMENTS
from rootfem.files.tables.headers import key, split_header
from rootfem.files.units import measure
from rootfem.files.weather_columns import COLUMNS, PARTS
from rootfem.tabular import LENGTH, SPEED, Array

_KNOWN = {
    "rain": "tp rr prcp pr pre precipitation_flux precipitation_amount lwe_precipitation_rate rainfall_flux "
    "lwe_thickness_of_precipitation_amount thickness_of_rainfall_amount",
    "evapotranspiration": (
        "pev evspsblpot water_potential_evaporation_flux water_potential_evaporation_amount"
    ),
    "evaporation": "",
    "transpiration": "",
    "leaf_area_index": "leaf_area_index",
    "max_temperature": "tx tasmax",
    "min_temperature": "tn tasmin",
    "temperature": "t2m tg tas air_temperature",
    "dew_point": "d2m dew_point_temperature",
    "vapour_pressure": "vp water_vapor_partial_pressure_in_air",
    "humidity": "hu hurs relative_humidity",
    "radiation": "ssrd qq rsds srad surface_downwelling_shortwave_flux_in_air",
    "wind": "fg sfcWind wind_speed u10",
}
_WATER = ("rain", "evapotranspiration", *PARTS)
_TEMPERATURES = ("temperature", "max_temperature", "min_temperature")
_OF_ERA5 = ("tp", "pev", "ssrd")
_PARTNERS = {"u10": "v10", "srad": "dayl"}


def _names(quantity: str) -> list[str]:
    """The likeliest first."""
    column = COLUMNS.get(quantity) or INSTRUMENTS[quantity].column
    return [key(name) for name in (*_KNOWN[quantity].split(), quantity, *column.synonyms, *column.symbols)]


def _standard_name(variable: Any) -> str:
    name, methods = str(variable.attrs.get("standard_name", "")), str(variable.attrs.get("cell_methods", ""))
    extreme = re.search(r"time: (max|min)", methods) or re.match(r"(?:tas|t)(max|min)", str(variable.name))
    if name == "air_temperature" and (extreme or variable.name in ("tx", "tn")):
        return f"{extreme[1] if extreme else 'max' if variable.name == 'tx' else 'min'}_temperature"
    return name


class _Variable:
    """One variable, in all the files that have it."""

    plane: Plane
    unit: str

    def __init__(self, name: str, files: Mapping[Path, Any], stamp: str | None, of_era5: bool) -> None:
        self.name, self._pieces, stamps, bounds = name, list[Any](), [], []
        for path, dataset in (
            (path, dataset) for path, dataset in files.items() if name in dataset.data_vars
        ):
            variable, self.path = dataset[name], os.fspath(path)
            plane = Plane.of(path, dataset, variable)
            times = [
                d
                for d in variable.dims
                if dataset[d].size and hasattr(dataset[d].values.ravel()[0], "calendar")
            ]
            further = {
                d: size for d, size in variable.sizes.items() if d not in (*plane.dimensions, *times[:1])
            }
            if not times or max(further.values(), default=1) > 1:
                cause = f"{name} must have the axes time, y and x alone, and has {', '.join(variable.dims)}."
                raise InputError(self.path, f"{cause} Times need units such as 'days since 2000-01-01'.")
            if self._pieces:
                check_same_grid(self.path, plane, self.plane)
                if variable.attrs.get("units", "") != self.unit:
                    raise InputError(self.path, f"{name} has another unit than in the file before.")
            self.plane, self.unit, time = plane, str(variable.attrs.get("units", "")), dataset[times[0]]
            self._pieces.append((variable.isel(dict.fromkeys(further, 0)), times[0]))
            stamps.append(moments(self.path, time.values))
            limits = time.attrs.get("bounds") or time.encoding.get("bounds")
            bounds.append(moments(self.path, dataset[limits].values) if limits in dataset.variables else None)
            self.lacks_days = is_model_calendar(time.values) or name in ("prcp", "dayl")
        order = np.argsort([one[0] for one in stamps])
        self._pieces = [self._pieces[k] for k in order]
        whole = None if any(one is None for one in bounds) else np.concatenate([bounds[k] for k in order])
        joined = np.concatenate([stamps[k] for k in order])
        self.accumulates = name in _OF_ERA5
        hourly = len(joined) > 1 and joined[1] - joined[0] < DAY
        self.intervals = Intervals.of(
            self.path, joined, whole, stamp, self.accumulates or (of_era5 and hourly)
        )

    def read(self, rows: Array, y: slice, x: slice) -> Array:
        """At these of its times, by time and cell."""
        first, last, start, parts = max(rows.min() - 1, 0), rows.max() + 1, 0, []
        for variable, time in self._pieces:
            span = slice(max(first - start, 0), max(last - start, 0))
            chosen = variable.isel({time: span, **dict(zip(self.plane.dimensions, (y, x), strict=True))})
            if chosen.sizes[time]:
                values = np.asarray(chosen.load().transpose(time, *self.plane.dimensions), float)
                parts.append(values.reshape(len(values), -1))
            start += variable.sizes[time]
        values = np.concatenate(parts)
        if self.accumulates:
            values = without_accumulation(values, self.intervals.ends[first:last])
        return values[rows - first]


def check_same_grid(path: str, plane: Plane, other: Plane) -> None:
    if plane.shape != other.shape or not all(
        np.allclose(a, b, rtol=0, atol=1e-3 * min(width.min(), 1e4))
        for a, b, width in zip((plane.x, plane.y), (other.x, other.y), plane.widths(), strict=True)
    ):
        raise InputError(path, f"is on another grid than the rest of the weather: {plane}, against {other}.")


@dataclass(frozen=True)
class Site:
    """One cell's weather: a table's `header` and `stamps`, and its `values` by row and column."""

    header: str
    stamps: Sequence[str]
    values: Array

    def text(self) -> str:
        line = "{}" + ",{:.7e}" * self.values.shape[1]
        rows = (
            line.format(stamp, *row) for stamp, row in zip(self.stamps, self.values.tolist(), strict=True)
        )
        return "\n".join([self.header, *rows, ""]).replace("nan", "")


class GriddedWeather:
    """`options` are those with which a Site's table is to be read. It keeps its files open until `close`."""

    def __init__(self, paths: Sequence[Path], columns: Mapping[str, str], stamp: str | None) -> None:
        self.paths, self._files = paths, {path: open_netcdf(path) for path in paths}
        try:
            self._choose(columns, stamp)
            self._align()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for dataset in self._files.values():
            dataset.close()

    def _choose(self, columns: Mapping[str, str], stamp: str | None) -> None:
        held = {str(k): v for one in self._files.values() for k, v in one.data_vars.items() if v.ndim > 2}
        named = {
            check_choice("columns", re.sub("^(potential|reference)_", "", k), _KNOWN): v
            for k, v in columns.items()
        }
        chosen: dict[str, tuple[str, str | None]] = {}
        for quantity in _KNOWN:
            if named.get(quantity):
                name, unit = split_header(named[quantity])
                chosen[quantity] = check_choice(f"columns.{quantity}", name, held), unit
        for quantity in (quantity for quantity in _KNOWN if quantity not in named):
            free, names = (
                [k for k in held if k not in [name for name, _ in chosen.values()]],
                _names(quantity),
            )
            found = [k for k in free if key(k) in names] or [
                k for k in free if key(_standard_name(held[k])) in names
            ]
            if len(found) > 1:
                raise InputError("columns", f"must say which of {', '.join(found)} is the {quantity}.")
            chosen |= {quantity: (found[0], None)} if found else {}
        if "rain" not in chosen and "rain" not in named:
            cause = f"has no variable that is known as rain, among {', '.join(held) or 'none'}"
            raise InputError(
                os.fspath(self.paths[0]), f'{cause}. Name it, as in columns = {{ rain = "NAME" }}.'
            )
        if chosen.keys() & {"evapotranspiration", *PARTS}:  # then the station's variables are not needed
            chosen = {k: v for k, v in chosen.items() if k in (*_WATER, *_TEMPERATURES, "leaf_area_index")}
        elif not chosen.keys() & set(_TEMPERATURES) and "evapotranspiration" not in named:
            cause = (
                "has no potential evapotranspiration, nor temperatures to compute it from, among "
                f"{', '.join(held)}"
            )
            raise InputError(os.fspath(self.paths[0]), f'{cause}. Name it in `columns`, or give "" for none.')
        if not chosen:
            raise InputError("columns", "leaves no variable to read.")
        of_era5 = any(name in _OF_ERA5 for name, _ in chosen.values())
        self._variables = {k: _Variable(name, self._files, stamp, of_era5) for k, (name, _) in chosen.items()}
        self._units = {k: chosen[k][1] or variable.unit for k, variable in self._variables.items()}
        self._partners = {
            k: _Variable(_PARTNERS[name], self._files, stamp, of_era5)
            for k, (name, _) in chosen.items()
            if _PARTNERS.get(name) in held
        }
        if (
            "radiation" not in self._partners
            and chosen.get("radiation", ("",))[0] == "srad"
            and "prcp" in held
        ):
            raise InputError(self._variables["radiation"].path, "Daymet's srad needs dayl beside it.")
        self.options: dict[str, Any] = {"columns": {k: "" for k, title in named.items() if not title}}
        self.computes = "evapotranspiration" not in named and not chosen.keys() & {
            "evapotranspiration",
            *PARTS,
        }
        """Whether the evapotranspiration is to be computed, which needs the latitude."""

    def _align(self) -> None:
        first, *others = every = [*self._variables.values(), *self._partners.values()]
        self.plane = first.plane
        if self.plane.size > MAX_CELLS:
            raise InputError(first.path, f"has {self.plane.size:,} cells, and the limit is {MAX_CELLS:,}.")
        starts = reduce(np.intersect1d, [one.intervals.starts for one in every])
        lengths = [
            (one.intervals.ends - one.intervals.starts)[np.isin(one.intervals.starts, starts)]
            for one in every
        ]
        for one, own in zip(others, lengths[1:], strict=True):
            check_same_grid(one.path, one.plane, self.plane)
            if not len(starts) or np.any(own != lengths[0]):
                raise InputError(
                    one.path, f"{one.name} and {first.name} must be for the same intervals of time."
                )
        self._starts, self._lengths, self._added = starts, lengths[0], np.zeros(len(starts), bool)
        self._source = starts
        if (self._lengths == DAY).all() and first.lacks_days:
            self._add_days()
        self._daily = bool((self._lengths == DAY).all() and (starts == starts.astype("datetime64[D]")).all())
        if not self._daily:
            self.options |= {"stamp": "end", "uneven": bool(np.ptp(self._lengths))}
        self._scales = {k: self._scale(k) for k in self._variables}
        self._window = slice(None)

    def _add_days(self) -> None:
        """Those that are missing singly."""
        lacking = self._starts[:-1][np.diff(self._starts) == 2 * DAY] + DAY
        if len(lacking):
            warn(
                f"The weather's calendar lacks {len(lacking)} days. Each gets no rain, and else the day "
                "before."
            )
        days = np.union1d(self._starts, lacking)
        self._added = np.isin(days, lacking)
        self._starts, self._source, self._lengths = days, days - self._added * DAY, np.full(len(days), DAY)

    def _scale(self, quantity: str) -> tuple[str, Any]:
        """The unit of its column, and the factor that brings it there."""
        variable, unit = self._variables[quantity], self._units[quantity].replace("**", "").replace("^", "")
        if quantity not in _WATER:
            if variable.name == "ssrd":
                return "W/m2", 1 / self._lengths.astype(float)[:, None]
            return {"Celsius": "degC", "1": "-"}.get(unit, unit), 1.0
        water = re.sub(r"kg[ .]?m-2|kg ?/ ?m2", "mm", unit).removesuffix(" of water equivalent")
        try:
            factor, dimension = measure(water)
        except (InputError, ValueError):
            dimension = None
        if not water or dimension not in (LENGTH, SPEED):
            cause = f"the unit {unit!r} of {variable.name} is no depth of water, nor a rate of one."
            raise InputError(
                variable.path,
                f'{cause} Give it, as in columns = {{ {quantity} = "{variable.name} (mm/d)" }}.',
            )
        per_day = 1.0 if dimension == SPEED else (DAY / self._lengths)[:, None]
        return "mm/d", (-10 if variable.name == "pev" else 10) * factor * per_day

    def keep(self, start: Any, days: float) -> None:
        """Read only what a run needs from now on."""
        first = np.datetime64(start, "s")
        last = first + np.timedelta64(round(days * 86400), "s")
        rows = np.flatnonzero((self._starts + self._lengths > first) & (self._starts < last))
        if len(rows) > 1:
            self._window = slice(rows[0], rows[-1] + 1)

    @property
    def bytes_per_cell(self) -> int:
        return 8 * len(self._starts[self._window]) * len(self._variables)

    def sites(self, y: slice, x: slice) -> list[Site | None]:
        """Those of a block of cells, row by row. One that has no data is None."""
        window, columns = self._window, []

        def read(variable: _Variable) -> Array:
            return variable.read(np.searchsorted(variable.intervals.starts, self._source[window]), y, x)

        for quantity, variable in self._variables.items():
            factor = self._scales[quantity][1]
            values = read(variable) * (factor[window] if np.ndim(factor) else factor)
            if partner := self._partners.get(quantity):
                values = (
                    np.hypot(values, read(partner)) if quantity == "wind" else values * read(partner) / 86400
                )
            if variable.accumulates:  # differences of packed sums, and dew
                values = np.where(values < 0, 0.0, values)
            if quantity == "rain":
                values[self._added[window]] *= 0
            columns.append(values)
        titles = (
            {"wind": "wind_10m"}
            if self._variables.keys() & {"wind"} and self._variables["wind"].name in ("u10", "fg", "sfcWind")
            else {}
        )
        header = ",".join(
            ["date", *(titles.get(k, k) + f" ({unit})" * bool(unit) for k, (unit, _) in self._scales.items())]
        )
        stamps = self._starts.astype("datetime64[D]") if self._daily else self._starts + self._lengths
        texts, whole = stamps[window].astype(str).tolist(), np.stack(columns, axis=-1)
        empty = np.isnan(whole).all(axis=0).any(axis=-1)
        return [None if lacks else Site(header, texts, whole[:, k]) for k, lacks in enumerate(empty.tolist())]

    def site(self, cell: int) -> Site | None:
        j, i = divmod(cell, len(self.plane.x))
        return self.sites(slice(j, j + 1), slice(i, i + 1))[0]
