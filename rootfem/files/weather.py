"""Weather from a table: rain, and potential evaporation and transpiration, or what they are made from.

A warning says when:

- evaporation and transpiration together average over 15 or under 0.1 mm/d;
- rain averages over 15 mm/d for 30 days or more, or under 0.05 mm/d for 180 or more;
- a row has over 400 mm of rain within a day;
- the radiation of up to 30 days is unusually high or low;
- a table with temperatures has no column that could hold rain;
- a column has no effect, since the case has its own irrigation, crop or split in its place;
- evaporation is negative by up to 1 mm in a row. That is dew, and is taken as 0;
- a station's column has gaps, in which FAO-56's estimate is used.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.errors import InputError, collect_warnings, warn
from rootfem.files import station, unread
from rootfem.files.air_temperature import air_temperature
from rootfem.files.instruments import INSTRUMENTS
from rootfem.files.memory import remembered
from rootfem.files.precipitation import precipitation
from rootfem.files.tables.columns import Cells
from rootfem.files.tables.headers import key, split_header
from rootfem.files.tables.series import Series
from rootfem.files.tables.sheets import Source, refuse
from rootfem.files.tables.timeline import TIME_COLUMNS, Start, Timing, read_timeline
from rootfem.files.units import Units
from rootfem.files.weather_columns import COLUMNS, FOR_ALFALFA, NOT_WEATHER, PARTS, warn_of_units
from rootfem.physics.cycles import Yearly
from rootfem.physics.forcing import Forcing, Weather, check_covers
from rootfem.physics.weather.partition import soil_share, split
from rootfem.tabular import Array

_UNSTATED = tuple(["cm", "d"])  # noqa: C409  (an object of its own, unlike the same units when they are given)


def read_weather(
    path: Source,
    *,
    until: float | None = None,
    units: Units | tuple[str, ...] = _UNSTATED,
    columns: Mapping[str, str] | None = None,
    start: Start = None,
    date_format: str | None = None,
    leaf_area_index: Forcing | None = None,
    extinction: float = 0.463,
    soil_fraction: Forcing | None = None,
    stamp: str | None = None,
    uneven: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    site: Mapping[str, float | str] | None = None,
    reference: str = "grass",
    fill_gaps: float = 0.0,
    interception: float = 0.0,
    cumulative: bool | Sequence[str] | None = None,
) -> Weather:
    """Read a table of weather into cm and days, and compute its reference evapotranspiration if need be.

    With neither `leaf_area_index` nor `soil_fraction`, nor such a column, the soil is bare until a crop
    covers it. A table with temperatures gives the weather its `temperature`, and so brings snow.

    Args:
        path: A text file, an xlsx workbook or a DataFrame.
        until: How long the table must last (d).
        units: The length and time of columns whose header has none, such as ("mm", "d"). Without them, such a
            column of rain or evaporation is refused.
        columns: The headers that are not recognised, by quantity, as in {"rain": "RR (mm)"}. An empty header
            leaves that column out, or says that there is none.
        start: Where the run begins in the table: a date, or for numbered rows a time (d). By default it is
            the start of the first day.
        date_format: How dates are written, where day and month cannot be told apart: "day-first",
            "month-first", or a pattern such as "%d/%m/%Y".
        leaf_area_index: Splits the evapotranspiration, of which the soil takes exp(-extinction × index),
            after Ritchie 1972 (-). It may vary in time.
        extinction: The coefficient in that share (-).
        soil_fraction: Or the soil's share itself (-). It may vary in time.
        stamp: Whether a row's time marks the "start" of its interval or its "end".
        uneven: Whether the rows are meant to differ in length, so that a long one is no gap.
        sheet: The sheet of a workbook, where several fit.
        decimal: The decimal mark, "." or ",", where the table leaves that open.
        site: The station's `latitude`, `elevation` and `wind_height`, and for hourly rows its `longitude` and
            `utc_offset`, as in {"latitude": 52.1, "elevation": "40 m"}. Angles are bare numbers
            (degrees).
        reference: The reference crop: "grass" or "alfalfa".
        fill_gaps: The longest gap that may be filled, with a warning (d). Rain is taken as 0, and all else is
            interpolated.
        interception: The rain that a unit of leaf area can hold, about 0.025 (cm).
        cumulative: True if amounts are running totals, False if they only look so, or a list of the columns
            that are.
    """
    stated = units is not _UNSTATED
    if not isinstance(units, Units):
        if not isinstance(units, tuple | list) or len(units) != 2:
            raise InputError("units", 'must be a length and a time, such as ("mm", "d").')
        units = Units(*units)
    units = replace(units, stated=stated)
    timing = Timing(
        until=until,
        start=start,
        date_format=date_format,
        stamp=stamp,
        uneven=uneven,
        fill_gaps=fill_gaps,
        cumulative=cumulative,
    )
    cover = Weather(
        leaf_area_index=leaf_area_index, extinction=extinction, interception=interception, reference=reference
    )
    options: dict[str, Any] = {"columns": columns, "sheet": sheet, "decimal": decimal}
    with collect_warnings() as said:
        weather = weather_from(path, units, timing, cover, soil_fraction, site, **options)
    return replace(weather, warnings=tuple(said))


@remembered
def weather_from(
    path: Source,
    units: Units,
    timing: Timing,
    cover: Weather,
    soil_fraction: Forcing | None,
    site: Mapping[str, Any] | None,
    *,
    supplied: Collection[str] = (),
    read_elsewhere: Collection[str] = (),
    replaced: Collection[str] = (),
    **options: Any,
) -> Weather:
    """Complete `cover`, which has the leaves, the reference crop and any given evapotranspiration.

    The `supplied` rates will be replaced by the caller. Of the columns that are no weather, some may be
    `read_elsewhere`, and others `replaced` by what a case gives.
    """
    table = _WeatherTable(path, units, timing, cover.reference, **options)
    weather = table.weather(cover, soil_fraction, site, supplied, cropped="kc" in replaced)
    settled = {
        *read_elsewhere,
        *table.left_out,
        *(["etc"] if "evapotranspiration" in table.cells.mapping else []),
    }
    unread.check_effects(table.series, settled, replaced)
    return weather


class _WeatherTable:
    """A table of weather, which keeps track of the columns that have been used."""

    def __init__(
        self,
        path: Source,
        units: Units,
        timing: Timing,
        reference: str,
        *,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self.timing, self.reference = timing, reference
        wanted = TIME_COLUMNS | COLUMNS | {name: one.column for name, one in INSTRUMENTS.items()}
        mapping = {
            re.sub("^(potential|reference)_", "", name): title for name, title in (columns or {}).items()
        }
        self.left_out = [name for name in NOT_WEATHER if mapping.get(name) == ""]
        mapping = {name: title for name, title in mapping.items() if name not in self.left_out}
        self.cells = cells = Cells(path, wanted, mapping=mapping, sheet=sheet, decimal=decimal)
        tall = [title for title in cells.unused if key(split_header(title)[0]) in map(key, FOR_ALFALFA)]
        if reference == "alfalfa" and tall and "evapotranspiration" not in mapping:
            mapping["evapotranspiration"] = tall[0]
            self.cells = cells = Cells(path, wanted, mapping=mapping, sheet=sheet, decimal=decimal)
        if not any(
            name in cells for name in ("rain", "evapotranspiration", *PARTS, "max_temperature", "temperature")
        ):
            raise cells.missing("rain, evaporation, transpiration or evapotranspiration")
        self.series = Series(cells, read_timeline(cells, units, timing, steps=True), units)
        self.used: dict[str, Array] = {}

    def _read(self, name: str) -> Any:
        self.used[name] = precipitation(self.series) if name == "rain" else self.series.read(name)
        return self.series.table(self.used[name])

    def weather(
        self,
        cover: Weather,
        soil_fraction: Forcing | None,
        site: Mapping[str, Any] | None,
        supplied: Collection[str],
        cropped: bool,
    ) -> Weather:
        cells, line = self.cells, self.series.line
        if cover.leaf_area_index is not None and soil_fraction is not None and not cover.interception:
            raise InputError("soil_fraction", "give either this or leaf_area_index, not both.")
        asked = soil_fraction is not None or (cover.leaf_area_index is not None and not cover.interception)
        if isinstance(soil_fraction, Yearly) and soil_fraction.start is None and line.origin:
            soil_fraction = soil_fraction.counted_from(line.origin)
        parts = [name for name in PARTS if name in cells]
        weather = replace(cover, start=line.origin)
        if "rain" in cells:
            weather = replace(weather, rain=self._read("rain"))
        place = station.given_site(site, self.series.units)
        if weather.reference_evapotranspiration is None:
            own = (
                len(parts) == 2 or (parts and "evapotranspiration" not in cells) or "evaporation" in supplied
            )
            weather = self._with_total(weather, place, asked, optional=bool(own and not asked and not place))
        total = weather.reference_evapotranspiration
        splits = total is not None and (asked or len(parts) < 2)
        leaves_count = cover.interception or (splits and soil_fraction is None)
        if leaves_count and "leaf_area_index" in cells and weather.leaf_area_index is None:
            weather = replace(weather, leaf_area_index=self._read("leaf_area_index"))
        if splits:
            for name in (name for name in parts if name not in supplied):
                told = f"{cells.titles[name]!r} is not used, since evapotranspiration is."
                if not (asked or cropped):
                    other = 'evapotranspiration = ""' if "evapotranspiration" in self.used else "no `site`"
                    advice = f'Choose one, with columns = {{ {name} = "" }} or with {other}.'
                    raise refuse(cells.path, cells.header_row, f"{told} {advice}")
                warn(f"{cells.path}: {told}")
            for name, given in (
                ("soil_fraction", soil_fraction),
                ("leaf_area_index", weather.leaf_area_index),
            ):
                check_covers(name, given, line.times[-1] if self.timing.until is None else self.timing.until)
            weather = split(weather, soil_share(weather, soil_fraction))
        else:
            weather = replace(weather, **{name: self._read(name) for name in parts})
        present = {*self.used, *supplied, *cells.left_out, *(PARTS if splits else ())}
        for name in ("rain", *PARTS):
            if name not in present and not (name in PARTS and "evapotranspiration" in cells.left_out):
                unread.check_for(cells, name, "take it as 0", by_name=name == "transpiration")
        if "rain" not in present and station.has_temperatures(self.series):
            warn(f"{cells.path}: there is no column for rain, so it is taken as 0.")
        if weather.temperature is None:
            weather = replace(weather, temperature=air_temperature(self.series))
        if not self.used and total is None and not (supplied and weather.temperature):
            raise cells.missing("rain, evaporation, transpiration or evapotranspiration")
        if "evapotranspiration" in self.used and key(cells.titles["evapotranspiration"]).startswith("etc"):
            weather = replace(
                weather, reference_evapotranspiration=None, reference_method=None
            )  # a crop's own
        rates = {name: self.used[name][line.needed] for name in ("rain", *PARTS) if name in self.used}
        if splits and "evapotranspiration" in self.used:
            rates["evaporation"] = self.used["evapotranspiration"][line.needed]
        warn_of_units(cells.path, line.times[line.needed], rates)
        return weather

    def _with_total(
        self, weather: Weather, site: Mapping[str, float], asked: bool, optional: bool
    ) -> Weather:
        """Add the evapotranspiration of a column, or else the computed one. An `optional` one may fail."""
        cells, series = self.cells, self.series
        raw = station.has_temperatures(series)
        try:
            if "evapotranspiration" in cells and (not raw or series.has("evapotranspiration")):
                total, method = self._from_column(computable=raw and bool(site))
            elif not optional and (raw or site):
                rates, method = station.from_station(series, site, self.reference, self.timing.origin)
                if "evapotranspiration" not in {*cells.titles, *cells.left_out}:
                    unread.check_for(cells, "evapotranspiration", "have it computed", by_name=True)
                total = series.table(rates)
            elif asked:
                raise cells.missing("the evapotranspiration that is to be split")
            else:
                return weather
        except InputError as error:
            for_rain = not (site or asked or "evapotranspiration" in cells) and "rain" in cells
            if optional or (for_rain and "temperature" in cells.left_out):
                self.used.pop("evapotranspiration", None)
                return weather
            advice = ' For rain alone, set potential_evaporation = 0, or columns = { temperature = "" }.'
            raise InputError(error.field, error.cause + advice * for_rain) from None
        return replace(weather, reference_evapotranspiration=total, reference_method=method)

    def _from_column(self, computable: bool) -> tuple[Any, str]:
        cells, name = self.cells, "evapotranspiration"
        total, title = self._read(name), cells.titles[name]
        doubt = ""
        if self.reference == "alfalfa" and re.match("et[0o]|ev24", key(title)):
            doubt = "is for grass by its name, but `reference` is alfalfa"
        elif computable and not np.any(np.nan_to_num(self.used[name])):
            doubt = "holds only zeros, which may stand for no value"
        if doubt and name not in cells.mapping:
            advice = f'To use it, set columns = {{ {name} = "{title}" }}; to compute it, set that to "".'
            raise refuse(cells.path, cells.header_row, f"{title!r} {doubt}. {advice}")
        whose = " (Makkink's equation)" * (key(title) == "ev24")
        return total, f"Read from the column {title!r}{whose}, and taken to be that of {self.reference}."
