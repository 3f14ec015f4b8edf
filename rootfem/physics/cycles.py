"""Values that repeat: a wave of any period, and points that come again every year."""

import copy
import datetime as dt
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.physics.dated import DAY, as_moment
from rootfem.tabular import Array

NO_START = "repeats by the calendar, so the date of time 0 is needed: time.start, or its `start` in Python."
_LAST_YEAR = 9998


@dataclass(frozen=True, kw_only=True)
class Wave:
    """mean + amplitude cos(2π (t - peak)/period).

    Args:
        mean: The mean, in the unit of what it stands for (such as °C).
        amplitude: How far it swings to either side (its unit).
        period: The time after which it repeats (d).
        peak: A time at which it is highest (d).
    """

    mean: float
    amplitude: float
    period: float
    peak: float = 0.0

    def __post_init__(self) -> None:
        check_number("mean", self.mean)
        check_number("amplitude", self.amplitude, at_least=0)
        check_number("period", self.period, at_least=1e-3)
        check_number("peak", self.peak)

    @property
    def values(self) -> Array:
        """The least and the greatest."""
        return np.array([self.mean - self.amplitude, self.mean + self.amplitude], float)

    def __call__(self, time: float) -> float:
        return self.mean + self.amplitude * math.cos(2 * math.pi * (time - self.peak) / self.period)

    def breaks(self, until: float) -> Array:
        """Every quarter of a period, so that no step leaps over a swing."""
        quarter = self.period / 4
        if until > 1e6 * quarter:
            raise InputError("period", "is too short: a run may hold up to 250,000 of them.")
        return np.arange(self.peak % quarter or quarter, until, quarter)


class Yearly:
    """Points at the start of some days of the year, which are joined, and repeated every year.

    Args:
        points: The values by month and day, as in {"05-01": 0.5, "06-15": 6}, in the unit of what they stand
            for (cm, d).
        start: The date of time 0. Within a Weather, it is the weather's by default.
    """

    def __init__(self, points: Mapping[str, float], start: Any = None) -> None:
        if not isinstance(points, Mapping) or not points:
            raise InputError("", 'needs values by month and day, such as { "05-01" = 0.5, "06-15" = 6 }.')
        days = {_month_and_day(key): check_number(str(key), value) for key, value in points.items()}
        if len(days) < len(points):
            raise InputError("", "names one day twice.")
        self._days, self.values = sorted(days), np.array([days[day] for day in sorted(days)])
        self.start = None if start is None else as_moment("start", start).replace(tzinfo=None)
        self._times = self._repeated = np.zeros(1)

    def counted_from(self, start: dt.datetime) -> Self:
        """The same points, with this date as time 0.

        Args:
            start: The date.
        """
        other = copy.copy(self)
        other.start, other._times = start, np.zeros(1)
        return other

    def _reach(self, time: float) -> None:
        """List the points from before time 0 to well after this time."""
        if self.start is None:
            raise InputError("yearly", NO_START)
        years = range(max(self.start.year - 1, 1), min(self.start.year + 3 + int(time / 180), _LAST_YEAR))
        self._times = np.array(
            [(dt.datetime(y, *day) - self.start) / DAY for y in years for day in self._days]
        )
        self._repeated = np.tile(self.values, len(years))

    def __call__(self, time: float) -> float:
        if time >= self._times[-1]:
            self._reach(time)
        return float(np.interp(time, self._times, self._repeated))

    def breaks(self, until: float) -> Array:
        self(until)
        return self._times[(self._times > 0) & (self._times < until)]


def _month_and_day(key: Any) -> tuple[int, int]:
    found = re.fullmatch(r"(\d\d?)-(\d\d?)", str(key).strip())
    try:
        day = dt.date(2001, int(found[1]), int(found[2])) if found else None
    except ValueError:
        day = None
    if day is None:
        raise InputError(
            str(key), 'must be a month and a day that every year has, such as "05-01" for 1 May.'
        )
    return day.month, day.day
