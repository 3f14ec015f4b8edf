"""Values that change in time: tables, daily cycles of demand, root growth and weather. Times are in days."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rootfem.errors import InputError, check_choice, check_number
from rootfem.physics.arrays import as_floats
from rootfem.physics.cycles import NO_START, Wave, Yearly
from rootfem.physics.dated import as_moment, check_record, check_single_days, in_days
from rootfem.physics.heat.temperature import check_temperature
from rootfem.tabular import Array

Forcing = float | Callable[..., Any]
"""A number or a function of time. One with a method `breaks(until)` has the stepper land on those times."""


def value_at(forcing: Forcing, time: float) -> Any:
    return forcing(time) if callable(forcing) else forcing


def breaks_of(forcing: Any, until: float) -> Array:
    """The times at which a forcing jumps or kinks."""
    return np.asarray(forcing.breaks(until), float) if hasattr(forcing, "breaks") else np.empty(0)


def steps_behind(forcing: Any) -> "TimeTable | None":
    """The table of steps, such as daily weather, that a forcing follows, if it follows one."""
    table = forcing.daily if isinstance(forcing, Daylight) else forcing
    return table if isinstance(table, TimeTable) and table.interpolation == "step" else None


def check_forcing(field: str, forcing: Any, **bounds: float) -> None:
    """Check a number, or the values of a table. A function is checked by `checked_value` as it is called."""
    if isinstance(forcing, TimeTable | Yearly | Wave):
        check_number(field, forcing.values.min(), **bounds)
        check_number(field, forcing.values.max(), **bounds)
    elif hasattr(forcing, "iloc"):
        raise InputError(field, "is a table of pandas. Give it as TimeTable(series), or use read_weather.")
    elif not callable(forcing):
        check_number(field, forcing, **bounds)


def checked_value(field: str, forcing: Forcing, time: float, least: float = -math.inf) -> float:
    value = float(value_at(forcing, time))
    if not least <= value < math.inf:
        wanted = "finite" if least == -math.inf else f"finite and at least {least:g}"
        raise InputError(field, f"is {value:g} at {time:g} d, but must be {wanted}.")
    return value


def check_covers(field: str, forcing: Any, until: float) -> None:
    """Refuse a table of steps that ends before the run does, or a table whose times must be dates."""
    if isinstance(forcing, Yearly) and forcing.start is None:
        raise InputError(field, NO_START)
    if isinstance(forcing, TimeTable) and forcing.times.size > 2:
        first = forcing.times[0]
        if first > max(until, 20_000, 100 * np.diff(forcing.times).max()):  # a spreadsheet counts from 1900
            cause = f"has times that begin at {first:g} d, long after the run ends."
            raise InputError(field, f"{cause} If they stand for dates, give the dates.")
    table = steps_behind(forcing)
    if table is not None and table.times[-1] < until * (1 - 1e-9):
        raise InputError(field, f"ends at {table.times[-1]:g} d, before the run does at {until:g} d.")


class TimeTable:
    """Values against time.

    Args:
        times: The times (d), or dates. A step for a date with no hour lasts through that day. A pandas Series
            may stand for both the times and the values.
        values: One for each time, in the unit of what they stand for (cm, d).
        interpolation: With "step", each value holds over the interval that ends at its time, and the table
            must last the run. With "linear", the points are joined, and the first and last values hold beyond
            them.
        start: The date of time 0, by default the beginning of the first day.
        uneven: Whether dated steps are meant to differ in length, so that a long one is no gap.
    """

    def __init__(
        self,
        times: Any,
        values: ArrayLike | None = None,
        interpolation: str = "step",
        *,
        start: Any = None,
        uneven: bool = False,
    ) -> None:
        self.interpolation = check_choice("interpolation", interpolation, ("step", "linear"))
        if values is None:
            if not hasattr(times, "iloc") or times.ndim != 1:
                raise InputError("values", "are needed, unless a pandas Series is given.")
            times, values = times.index, times
        if re.search(r"[(\[_ ]mm\b|_mm_", name := str(getattr(values, "name", ""))):
            raise InputError(
                "values",
                f"are named {name!r}, but a TimeTable takes cm and days. Convert them, and drop the name "
                "with .rename(None); or use read_weather, which converts units.",
            )
        times, self.start, dates = in_days(times, start, steps=interpolation == "step")
        """The date of time 0, if it is known."""
        self._floating = start is None and self.start is not None
        self.times, self.values = as_floats("times", times), as_floats("values", values)
        if self.times.ndim != 1 or self.times.size == 0 or self.values.shape != self.times.shape:
            raise InputError("values", "there must be one for each time, and at least one.")
        if not np.all(np.isfinite(self.times)) or np.any(np.diff(self.times) <= 0):
            raise InputError("times", "must be finite and increasing.")
        if not np.all(np.isfinite(self.values)):
            raise InputError("values", "must be finite.")
        self._unsure_dates = dates if interpolation == "step" and not uneven else []
        """The dates of steps that nobody has said hold from one date to the next."""
        if dates and interpolation == "step":
            check_record(self.times, self.values, dates, uneven)
        self._times = self.times.tolist()  # bisect on a list is several times quicker than NumPy

    def __call__(self, time: float) -> float:
        if self.interpolation == "linear":
            return float(np.interp(time, self.times, self.values))
        # The slack keeps a time that is a row's but for rounding inside that row's interval.
        return self.values.item(min(bisect_left(self._times, time * (1 - 1e-14)), len(self._times) - 1))

    def breaks(self, until: float) -> Array:
        return self.times[self.times < until]


class Means(TimeTable):
    """Steps that are the means of something which never jumps, such as each day's air temperature."""

    @property
    def joined(self) -> Callable[[float], float]:
        """The line through the middles of the steps. Its kinks are too slight for a step to land on."""
        middles = (self.times + np.r_[0.0, self.times[:-1]]) / 2
        return TimeTable(middles, self.values, "linear").__call__


@dataclass(frozen=True, kw_only=True)
class Daylight:
    """A daily cycle: a half sine from sunrise to sunset. Time 0 is midnight.

    Args:
        peak: The rate at noon, in the unit of what it stands for (such as cm/d).
        daily: Or the mean rate to spread over each day, as a number or a daily table (such as cm/d).
        night: The least rate, by day and by night (such as cm/d).
        sunrise: The time of sunrise after midnight (d).
        sunset: The time of sunset (d).
    """

    peak: float | None = None
    daily: Forcing | None = None
    night: float = 0.0
    sunrise: float = 0.25
    sunset: float = 0.75

    def __post_init__(self) -> None:
        if (self.peak is None) == (self.daily is None):
            raise InputError("peak", "give either the peak or the daily mean.")
        check_forcing("peak" if self.daily is None else "daily", self.daily or self.peak or 0.0, at_least=0)
        check_number("night", self.night, at_least=0)
        check_number("sunrise", self.sunrise, at_least=0, below=1)
        check_number("sunset", self.sunset, above=self.sunrise, at_most=1)
        if self.daily is not None and self.night:
            raise InputError("night", "cannot be combined with daily totals, which it would change.")
        if (
            isinstance(self.daily, TimeTable)
            and np.abs(self.daily.times - self.daily.times.round()).max() > 1e-6
        ):
            raise InputError("daily", "needs a table of whole days.")

    def __call__(self, time: float) -> float:
        day, length = math.floor(time), self.sunset - self.sunrise
        phase = (time - day - self.sunrise) / length
        if not 0 < phase < 1:
            return self.night
        peak = self.peak if self.daily is None else value_at(self.daily, day + 0.5) * math.pi / (2 * length)
        return max(self.night, (peak or 0.0) * math.sin(math.pi * phase))

    def breaks(self, until: float) -> Array:
        lag = math.asin(min(self.night / self.peak, 1)) / math.pi if self.peak else 0.0
        phases = self.sunrise + (self.sunset - self.sunrise) * np.array([lag, 0.5, 1 - lag])
        return (np.arange(math.ceil(until))[:, None] + phases).ravel()


@dataclass(frozen=True)
class Cosine:
    """A daily cycle, mean (1 - cos 2πt): nothing at midnight, and twice the mean at noon.

    Args:
        mean: The mean rate, in the unit of what it stands for (such as cm/d).
    """

    mean: float

    def __post_init__(self) -> None:
        check_number("mean", self.mean, at_least=0)

    def __call__(self, time: float) -> float:
        return self.mean * (1 - math.cos(2 * math.pi * time))

    def breaks(self, until: float) -> Array:
        return np.arange(0.25, until, 0.25)


@dataclass(frozen=True)
class LinearGrowth:
    """A length that grows as initial + rate t.

    Args:
        initial: The length at time 0 (cm).
        rate: Its growth (cm/d).
    """

    initial: float
    rate: float

    def __post_init__(self) -> None:
        check_number("initial", self.initial, above=0)
        check_number("rate", self.rate, at_least=0)

    def __call__(self, time: float) -> float:
        return self.initial + self.rate * time


@dataclass(frozen=True)
class LogisticGrowth:
    """A length l that grows from `initial` as dl/dt = rate l (1 - l/final).

    Args:
        initial: The length at time 0 (cm).
        final: The length that it tends to (cm).
        rate: The relative growth while it is short (1/d).
    """

    initial: float
    final: float
    rate: float

    def __post_init__(self) -> None:
        check_number("initial", self.initial, above=0)
        check_number("final", self.final, at_least=self.initial)
        check_number("rate", self.rate, at_least=0)

    def __call__(self, time: float) -> float:
        return self.final / (1 + (self.final / self.initial - 1) * math.exp(-self.rate * time))


class Season(NamedTuple):
    """The times between which a crop stands, those at which its first three stages end, and its Ky."""

    name: str
    planting: float
    harvest: float
    stage_ends: tuple[float, ...] = ()
    yield_response: float | None = None
    perennial: bool = False


@dataclass(frozen=True, kw_only=True)
class Weather:
    """Rain and the atmosphere's demand. Each rate may vary in time, and none may be negative.

    Args:
        rain: The precipitation (cm/d).
        evaporation: The soil's potential evaporation (cm/d).
        transpiration: The plants' potential transpiration (cm/d).
        reference_evapotranspiration: The demand before any split between soil and plants, which a crop's
            coefficients multiply (cm/d).
        reference: The crop that it is the evapotranspiration of: "grass" or "alfalfa".
        reference_method: A sentence on where it comes from: what was measured, and what was estimated.
        unsplit: Whether the soil has all the evapotranspiration only because nothing said how to split it.
        leaf_area_index: The area of leaves per area of ground (-). It may vary in time.
        extinction: The leaves cover 1 - exp(-extinction × leaf_area_index) of the ground (-).
        interception: The rain that a unit of leaf area can hold, about 0.025 (cm). It needs a leaf area index
            or a crop.
        temperature: The air's temperature (°C). It may vary in time. With it, there is snow.
        start: The date and hour of time 0, if it is known.
        warnings: What was said while it was read.
        seasons: The seasons of the crops that a CropCalendar has put into it.
    """

    rain: Forcing = 0.0
    evaporation: Forcing = 0.0
    transpiration: Forcing = 0.0
    reference_evapotranspiration: Forcing | None = None
    reference: str = "grass"
    reference_method: str | None = None
    unsplit: bool = False
    leaf_area_index: Forcing | None = None
    extinction: float = 0.463
    interception: float = 0.0
    temperature: Forcing | None = None
    start: datetime | None = None
    warnings: tuple[str, ...] = ()
    seasons: tuple[Season, ...] = ()

    def __post_init__(self) -> None:
        for name in ("rain", "evaporation", "transpiration"):
            check_forcing(name, getattr(self, name), at_least=0)
        if self.reference_evapotranspiration is not None:
            check_forcing("reference_evapotranspiration", self.reference_evapotranspiration, at_least=0)
        if self.leaf_area_index is not None:
            check_forcing("leaf_area_index", self.leaf_area_index, at_least=0, at_most=30)
        if isinstance(rain := self.rain, TimeTable) and rain._unsure_dates:
            check_single_days("rain", rain.times, rain.values, rain._unsure_dates)
        check_temperature("temperature", self.temperature)
        check_choice("reference", self.reference, ("grass", "alfalfa"))
        check_number("extinction", self.extinction, above=0)
        check_number("interception", self.interception, at_least=0)
        self._settle_start()

    def _settle_start(self) -> None:
        """Take the date of time 0 from the tables. Those that chose it for themselves must agree."""
        parts = {
            name: part.daily if isinstance(part, Daylight) else part for name, part in vars(self).items()
        }
        dated = {name: part for name, part in parts.items() if isinstance(part, TimeTable) and part.start}
        first = next(
            (table.start for table in sorted(dated.values(), key=lambda table: table._floating)), None
        )
        start = first if self.start is None else as_moment("start", self.start).replace(tzinfo=None)
        object.__setattr__(self, "start", start)
        for name, part in parts.items():
            if isinstance(part, Yearly) and part.start is None and start and part is getattr(self, name):
                object.__setattr__(self, name, part.counted_from(start))
        for name, table in dated.items():
            if table._floating and table.start != start:
                cause = f"counts from {table.start:%Y-%m-%d}, and the weather from {start:%Y-%m-%d}."
                raise InputError(name, f"{cause} Give its TimeTable that `start`.")
