"""[weather], and the rates that other tables take from it."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from rootfem.case.base import Context, Length, Number, Quantity, Section, checked, under
from rootfem.case.heat import TemperatureInTime
from rootfem.case.values import CYCLES, Daylight, TimeSheet, varying
from rootfem.errors import InputError, collect_warnings
from rootfem.files.tables.timeline import Timing
from rootfem.files.weather import weather_from
from rootfem.physics import forcing
from rootfem.physics.plants.crop_calendar import CropCalendar
from rootfem.physics.plants.crops import Crop
from rootfem.physics.weather.partition import soil_share, split
from rootfem.tabular import LENGTH, NONE, SPEED

RATES = {"rain": "rain", "potential_evaporation": "evaporation", "potential_transpiration": "transpiration"}
"""The case's name for each part of a Weather."""


def spread(section: Section, key: str, daily: forcing.Forcing | None) -> Any:
    """The value of a rate. A daylight shape with no size of its own spreads the weather's `daily` rate."""
    value = getattr(section, key)
    if value is None:
        return daily
    if not spreads_weather(value):
        return section.argument(key)
    if not daily:
        raise InputError(key, "needs a peak, a daily mean, or a [weather] whose daily totals it can spread.")
    try:
        return forcing.Daylight(daily=daily, **value.arguments())
    except InputError as error:
        if error.field == "daily":
            raise InputError(key, "can only spread a weather table of whole days.") from None
        raise InputError(f"{key}.{error.field}", error.cause) from None


def spreads_weather(value: Any) -> bool:
    return isinstance(value, Daylight) and value.peak is None and value.daily is None


def with_rates(weather: forcing.Weather, section: Section, skip: tuple[str, ...] = ()) -> forcing.Weather:
    for key in section.given(*(key for key in RATES if key not in skip)):
        rate = spread(section, key, getattr(weather, RATES[key]))
        forcing.check_forcing(key, rate, at_least=0)
        weather = replace(weather, **{RATES[key]: rate})
        if key == "potential_evaporation" and not spreads_weather(getattr(section, key)):
            weather = replace(weather, unsplit=False)
    return weather


def _height(value: Any, context: Context) -> Any:
    """A length that keeps its spelling, since a bare number here is easily meant as metres."""
    length = Quantity.parse(value, LENGTH, context.units)
    return value if isinstance(value, str) else length


class Site(Section):
    """Where the station is. What its file states need not be repeated."""

    latitude: Number | None = None
    """North is positive (degrees)."""
    longitude: Number | None = None
    """East is positive (degrees). It is for rows that are finer than a day."""
    elevation: Annotated[Any, checked(_height)] = None
    """The height above the sea (cm). Write it with its unit, as "361 m"."""
    wind_height: Annotated[Any, checked(_height)] = None
    """The height at which the wind was measured (cm), likewise."""
    utc_offset: Number | None = None
    """How far the table's clock is ahead of UTC (hours)."""


class Weather(TimeSheet):
    """The weather of the atmosphere and of the roots' demand.

    Rates that are given here replace the file's.
    """

    rain: Annotated[Any, varying("rain", SPEED, CYCLES)] = None
    """The precipitation (cm/d). It may vary in time, or follow a daily cycle."""
    potential_evaporation: Annotated[Any, varying("potential_evaporation", SPEED, CYCLES)] = None
    """The soil's potential evaporation (cm/d), likewise."""
    potential_transpiration: Annotated[Any, varying("potential_transpiration", SPEED, CYCLES)] = None
    """The plants' potential transpiration (cm/d), likewise."""
    leaf_area_index: Annotated[Any, varying("leaf_area_index", NONE, interpolation="linear")] = None
    extinction: Number | None = None
    """The coefficient in that share, by default 0.463 (-)."""
    soil_fraction: Annotated[Any, varying("soil_fraction", NONE, interpolation="linear")] = None
    interception: Length | None = None
    reference_evapotranspiration: Annotated[Any, varying("reference_evapotranspiration", SPEED, CYCLES)] = (
        None
    )
    """The demand of the reference crop (cm/d). With no split and no crop, the soil is bare."""
    temperature: TemperatureInTime = None
    """The air's temperature (°C), by default a file's mean, or that of its highest and lowest. It may vary in
    time. With it, there is snow."""
    reference: Literal["grass", "alfalfa"] | None = None
    site: Site | None = None
    """The station's place, for computing the reference evapotranspiration."""

    cell: list[float] | None = None
    """Where `file` is NetCDF, or a list of such files, a point [x, y] in the cell of a single run. The site's
    latitude and longitude do as well."""

    def check(self) -> None:
        self.refuse("cell", reason="without weather in NetCDF")
        if self.file is None:
            self.refuse(*TimeSheet.model_fields, "site", reason="without a file")
            if not self.given(*RATES, "reference_evapotranspiration", "temperature"):
                raise InputError(
                    "",
                    f"needs a file, or some of {', '.join(RATES)}, reference_evapotranspiration, "
                    "temperature.",
                )
            if self.reference_evapotranspiration is None:
                leaves = () if self.interception is not None else ("leaf_area_index", "extinction")
                self.refuse(
                    "soil_fraction",
                    "reference",
                    *leaves,
                    reason="without a file or reference_evapotranspiration",
                )
        if self.reference_evapotranspiration is not None:
            self.refuse("site", reason="beside reference_evapotranspiration")
        if self.interception is not None and self.interception.internal >= 0.15:
            self.ask_unit("interception", self.interception, "mm")
        if self.soil_fraction is not None and self.interception is None:
            self.refuse("extinction", reason="beside soil_fraction")
            if self.leaf_area_index is not None:
                raise InputError("soil_fraction", "give either this or leaf_area_index, not both.")

    def build(self) -> forcing.Weather:
        with collect_warnings() as said:
            weather = with_rates(self._without_rates(), self)
        return replace(weather, start=weather.start or self.context.clock.origin, warnings=tuple(said))

    def with_crops(self, crops: list[Crop]) -> tuple[forcing.Weather, CropCalendar]:
        """The weather under crops. Rates that are given here replace theirs."""
        with under("weather"), collect_warnings() as said:
            self.refuse("soil_fraction", reason="beside a crop")
            if self.interception is None:
                self.refuse("leaf_area_index", "extinction", reason="beside a crop, without interception")
            bare = self._without_rates()
            bare = replace(bare, rain=spread(self, "rain", bare.rain))  # its dates may settle time 0
        start = bare.start or self.context.clock.origin
        calendar = CropCalendar(crops, replace(bare, start=start, warnings=tuple(said)))
        with under("weather"):
            return with_rates(calendar.weather, self, skip=("rain",)), calendar

    def _without_rates(self) -> forcing.Weather:
        context, fraction = self.context, self.argument("soil_fraction")
        own = ("leaf_area_index", "extinction", "interception", "reference_evapotranspiration", "reference")
        weather = forcing.Weather(**self.arguments(*own, "temperature"))
        if weather.reference_evapotranspiration is not None:
            weather = replace(weather, reference_method=f"Given in the case, as that of {weather.reference}.")
        if self.file is None:
            given = weather.reference_evapotranspiration is not None
            return split(weather, soil_share(weather, fraction)) if given else weather
        options = self.arguments("columns", "sheet", "decimal")
        options["supplied"] = [RATES[k] for k in self.given(*RATES) if not spreads_weather(getattr(self, k))]
        options["read_elsewhere"], options["replaced"] = self._other_uses()
        site, timing = self.site.entries() if self.site else None, Timing(**self.timing())
        weather = weather_from(self.file, context.units, timing, weather, fraction, site, **options)
        self.settle_origin(weather.start)
        return weather

    def _other_uses(self) -> tuple[list[str], list[str]]:
        """The columns of the file that other tables read, and those that other tables stand in for."""
        clock, tables = self.context.clock, self.context.tables
        others = [sheet for sheet in clock.sheets if sheet is not self and sheet.file == self.file]
        elsewhere = [title for sheet in others for title in (sheet.columns or {}).values()]
        if "irrigation" in tables and self.file and clock.files.count(self.file) > len(others) + 1:
            elsewhere.append("irrigation")
        return elsewhere, ["irrigation"] * ("irrigation" in tables) + ["kc", "etc"] * ("crop" in tables)
