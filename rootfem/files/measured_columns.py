"""The times and the values of a table of measurements, less its gaps and its flagged readings.

An amount, such as `evaporation` or `outflow.bottom`, is given in one of three ways.

- Totals so far grow, or have "cumulative" in the header, or `cumulative = true`. They are compared with the
  total since time 0. If the record begins before the run, what it had reached by time 0 is subtracted.
- The amounts of each row have "daily", "hourly", "weekly" or "monthly" in the header, or `cumulative =
  false`. They are compared with what passed in the row's period.
- Mean rates have a unit such as `mm/d`, and are compared with the mean rate over that period.

A record that says none of this, and that is level or falls by a quarter of its range, is refused.

A period ends at the row's time, or with the day of a date that has no hour. It lasts a day or an hour if the
header says so, and a day for dated rates. Otherwise it begins at the row before, and rows that are all dated
on the 1st cover their months. After a gap in a regular record, a row may hold its own amount or that of the
whole gap, so it is skipped.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice
from rootfem.files.flags import flag_column, flagged
from rootfem.files.sensors import Measurements
from rootfem.files.tables.columns import Unread
from rootfem.files.tables.events import days_of_the_run
from rootfem.files.tables.headers import Column, fits, key, size_of, split_header
from rootfem.files.tables.places import PLACES
from rootfem.files.tables.readings import Readings
from rootfem.files.tables.sheets import Source, refuse
from rootfem.files.tables.soil_points import (
    BULK_DENSITY,
    HEAD,
    HEADS,
    LEVELS,
    TEMPERATURE,
    WATER_CONTENT,
    heads,
    middle,
    water_contents,
)
from rootfem.files.tables.timestamps import TIME_COLUMNS, Start, as_origin, numbered_times, time_column
from rootfem.files.units import Units, share_of_mass
from rootfem.physics.observations import CONCENTRATION, FIELD, IN_SOIL
from rootfem.physics.solutes.amounts import kilograms_per_hectare
from rootfem.tabular import KELVINS, LENGTH, NONE, Array, Dimension, per_time, unit_label

_HOUR = re.compile(r"\d:\d|\d{10}|\dT\d")
_STATION_MARKERS = ("-99", "-99.9", "-999", "-999.0", "-999.9")
SPANS = {"daily": 1.0, "hourly": 1 / 24, "weekly": None, "monthly": None}
"""The words for amounts of each row, and the days that they cover unless that is the time between rows."""
_ALSO = {"outflow.bottom": ("drainage", "percolation", "leachate", "outflow")}
_DATE = replace(
    TIME_COLUMNS["date"],
    symbols=(*TIME_COLUMNS["date"].symbols, "timestamps", "sample date", "sampling date"),
)
_KIND = Column(synonyms=("parameter", "quantity"), required=False)
"""The column that tells quantities apart, where one column holds the values of all."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked of a table. The first fields are the keywords of `read_observations`."""

    quantity: str
    unit: str | None = None
    columns: Mapping[str, str] | None = None
    date_format: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    good_flags: Sequence[str | int] | None = None
    cumulative: bool | None = None
    sign: int | None = None
    bulk_density: float | None = None
    start: Start = None
    until: float | None = None
    place: Mapping[str, Any] = field(default_factory=dict)
    own_sigma: bool = True
    """Whether a column may give each row its sigma."""
    units: Units = Units()
    dimension: Dimension | None = None
    """That of a series. It and the `probes` are known only where there is a model."""
    probes: tuple[str, ...] | None = None


class MeasuredColumns:
    """The table that a request is about. `read_times` comes before the values of any column."""

    def __init__(self, path: Source, request: Request) -> None:
        self.request, self.units, quantity = request, request.units, request.quantity
        self.in_soil = quantity in IN_SOIL or quantity.startswith((CONCENTRATION, FIELD))
        self.column = _column(quantity, request.dimension)
        spread = replace(self.column, synonyms=("sd", "std", "standard deviation"), symbols=(), at_least=0)
        if quantity == "temperature":
            spread = replace(spread, dimension=KELVINS)
        wanted = (
            TIME_COLUMNS
            | {"date": _DATE}
            | (PLACES if self.in_soil else {})
            | (HEADS if quantity == "head" else {})
        )
        wanted |= {quantity: self.column, "sigma": spread, "variable": _KIND}
        wanted |= {"bulk_density": BULK_DENSITY} if quantity == "water_content" else {}
        mapping = dict(request.columns or {})
        self.flag = mapping.pop("flag", None)
        self.cells = Measurements(
            path, wanted, quantity, mapping=mapping, sheet=request.sheet, decimal=request.decimal
        )
        self.percent: set[bool] = set()
        """Whether each column of water contents with no unit looks like percentages."""

    def _keep_own_rows(self) -> None:
        kinds, column = self.cells.text("variable"), self.column
        if len(names := dict.fromkeys(kinds)) > 1:
            known = set(map(key, (self.request.quantity, *column.synonyms)))
            if not (own := {name for name in names if key(name) in known}):
                listed = ", ".join(map(repr, list(names)[:5]))
                cause = f"the rows are of {listed}, and none of {self.request.quantity}. If all are, add "
                raise self.cells.error(0, cause + '`columns = { variable = "" }`.')
            self.cells.keep([index for index, kind in enumerate(kinds) if kind in own])

    def read_times(self) -> None:
        """Keep the rows of the quantity, and note their `times` and which of them lie `outside` the run."""
        cells, request = self.cells, self.request
        if "variable" in cells:
            self._keep_own_rows()
        column = time_column(cells, request.date_format)
        self.whole_days = False
        if column.dates is None and column.name == "day_of_year":
            days = days_of_the_run(cells, request.start, request.until)
            self.whole_days = not np.any(cells.bare_numbers(column.name) % 1)
            days = days + 0.5 * self.whole_days
            self.times = np.datetime64(as_origin(request.start), "s") + (86400 * days).round().astype("m8[s]")
        elif column.dates is None:
            self.times = days = numbered_times(cells, column.name, self.units)
        else:
            dates = np.array(column.dates, dtype="datetime64[s]")
            bare = dates == dates.astype("datetime64[D]")
            names = cells.titles.keys() & {column.name, "time"}
            texts = [" ".join(parts) for parts in zip(*map(cells.text, names), strict=True)]
            if "hour" in cells and key(cells.titles["hour"]) != "hours":
                bare[:] = False
            elif not (bare.all() and all(text.endswith(" 00:00:00") for text in texts)):  # a spreadsheet's
                written = np.array([bool(_HOUR.search(text)) for text in texts])
                bare &= ~written & (written.any() or bare.all())
            self.times, self.whole_days = dates + np.timedelta64(12, "h") * bare, bool(bare.all())
            origin = self.times if request.start is None else np.datetime64(as_origin(request.start), "s")
            days = (self.times - origin) / np.timedelta64(1, "D")
        self.outside = (days < 0) | (days > (request.until or np.inf))

    def sigma(self, name: str, values: Array) -> Array:
        """With no unit of its own, it is in that of the values."""
        cells = self.cells
        if name == "water_content" and cells.units["sigma"] in (None, "", cells.units[name]):
            with np.errstate(divide="ignore", invalid="ignore"):
                size = middle(values / cells.bare_readings(name).values)
            found = cells.bare_readings("sigma").times(size or 1)
        else:
            cells.units["sigma"] = None if self.column.labelled else cells.units["sigma"] or cells.units[name]
            found = cells.readings("sigma", self.units)
        for index in np.flatnonzero(~np.isnan(values) & ~(found.values > 0))[:1]:
            raise cells.error(index, f"{cells.titles['sigma']!r} must be above 0 for each measurement.")
        return found.values

    def values(self, name: str, thickness: Any, *, alone: bool = False, suction: bool = False) -> Array:
        """A column with NaN for gaps and flagged readings. Any other fault within the run is refused."""
        cells, column = self.cells, self.cells.wanted[name]
        found = self._readings(name, thickness, suction)
        gaps = found.missing | (np.isin(found.cells, _STATION_MARKERS) & (column.at_least == 0))
        if self.flag:
            titles = {other.title: other for other in cells.others}
            flags: Unread | None = titles[check_choice("columns.flag", self.flag, titles)]
        else:
            flags = None if self.flag == "" else flag_column(cells, cells.titles[name], alone=alone)
        if flags is not None:
            gaps |= flagged(cells, flags, ~gaps & ~self.outside, self.request.good_flags)
        elif self.request.good_flags is not None and alone:
            raise cells.missing("'flag'")
        for index in np.flatnonzero((np.isnan(found.values) & ~gaps | cells.misshapen()) & ~self.outside)[:1]:
            bare = (
                column.at_most == 1 and not cells.units[name] and "volume" in found.causes.get(int(index), "")
            )
            hint = ' For percentages, give unit = "%", and for the water in a layer, unit = "mm".'
            raise cells.error(index, found.cause(index) + hint * bare)
        return np.where(gaps | cells.misshapen(), np.nan, found.values)

    def _readings(self, name: str, thickness: Any, suction: bool) -> Readings:
        cells, request, column = self.cells, self.request, self.cells.wanted[name]
        if column.labelled:
            return cells.readings(name, self.units)
        unit = cells.units[name] = cells.units[name] or request.unit
        if request.quantity == "water_content":
            if unit and np.all(thickness) and fits(unit, Column(LENGTH)):
                cells.wanted[name] = Column(LENGTH, at_least=0)
                found = cells.readings(name, self.units).times(1 / thickness)
                return found.without(found.values > 1, "that is more than the layer's thickness")
            if unit and unit == request.unit and not (fits(unit, column) or share_of_mass(unit)):
                raise InputError("unit", f"must be a unit like m3/m3, % or g/g, not {unit!r}.")
            # Numbers above 1 for a layer may as well be its water in millimetres.
            found = water_contents(cells, name, request.bulk_density, percent=not np.any(thickness))
            if not unit and (usual := middle(cells.bare_readings(name).values)):
                self.percent.add(usual > 1)
            return found
        if unit and unit == request.unit and unit != "pF" and not fits(unit, column):
            raise InputError("unit", f"must be a unit like {unit_label(column.dimension)}, not {unit!r}.")
        if request.quantity == "head":
            return heads(cells, name, self.units, suction=suction, turn=request.sign is None)
        return cells.readings(name, self.units)

    def adopt_unit(self, name: str) -> None:
        """An amount may be given as a rate. Where no model says what a series is made of, its unit does."""
        cells, known = self.cells, self.request.dimension
        unit, title = cells.units[name] or self.request.unit or "", cells.titles[name]
        if re.match("M[Ll]($|/[^hH])", unit) and (title.isupper() or title.istitle()):
            raise refuse(
                cells.path, cells.header_row, f"{title!r} may be in mL or in ML. Say which in `columns`."
            )
        if self.request.quantity.startswith("solutes.") and "g" in unit:
            raise refuse(cells.path, cells.header_row, f"{title!r} must be in the unit of the series.")
        try:
            dimension = size_of(unit or "cm", self.column)[1]
        except ValueError:
            return
        if dimension and (known is None or (unit and known[1] == 0 and dimension == per_time(known))):
            for one in cells.wanted.keys() & {name, "sigma"}:
                cells.wanted[one] = replace(cells.wanted[one], dimension=dimension)

    def label(self, name: str) -> str | None:
        """The unit of concentrations, which converts nothing until there is a solute."""
        cells = self.cells
        if name in cells:
            return split_header(cells.titles[name])[1] or self.request.unit
        labels = {label for title in cells.header if kilograms_per_hectare(label := split_header(title)[1])}
        if len(set(map(kilograms_per_hectare, labels))) > 1:
            raise refuse(cells.path, cells.header_row, "its concentrations must all have one unit.")
        return next(iter(labels), None) or self.request.unit


def _column(quantity: str, dimension: Dimension | None) -> Column:
    if quantity.startswith(CONCENTRATION):
        names: tuple[str, ...] = "concentration", "conc", quantity.removeprefix(CONCENTRATION)
        column = Column(NONE, names, at_least=0, labelled=True)
    elif quantity.startswith(FIELD):
        column = Column(NONE, (quantity.removeprefix(FIELD), "value"), labelled=True)
    elif quantity == "water_table_depth":
        column = Column(LENGTH, LEVELS)
    else:
        short = quantity.rpartition(".")[2]
        words = ("cumulative", "accumulated", "cum", *SPANS)
        names = quantity, *_ALSO.get(quantity, ())
        kinds = [spelled for word in words for n in names for spelled in (f"{word} {n}", f"{n} {word}")]
        series = Column(dimension or LENGTH, (short,), symbols=(*names, *kinds))
        known = {"water_content": WATER_CONTENT, "head": HEAD, "temperature": TEMPERATURE}
        known |= dict.fromkeys(
            ["ice", "total_water_content"], Column(NONE, (quantity,), at_least=0, at_most=1)
        )
        column = known.get(quantity, series)
    return replace(column, required=False, symbols=(*column.symbols, "value", "measured", "observed"))
