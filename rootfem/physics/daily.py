"""Totals of a forcing, and forcings that are scaled from day to day. Days count from time 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from rootfem.physics.forcing import Daylight, Forcing, TimeTable, breaks_of, value_at
from rootfem.tabular import Array

FOR_EVER = 1e9
"""The last time of a table of steps that outlasts any run."""
_LONGEST_TABLE = 1e5
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Totals:
    """Integrals of a rate: exact for numbers and steps, and by Gauss's rule between breaks otherwise."""

    def __init__(self, rate: Forcing) -> None:
        self.rate, self._days = rate, [0.0]
        self._steps: tuple[Array, Array] | None = None
        self._breaks, self._reach = np.empty(0), 0.0
        if isinstance(rate, TimeTable) and rate.interpolation == "step":
            times = np.r_[0.0, rate.times.clip(0)]
            self._steps = times, np.r_[0.0, np.cumsum(np.diff(times) * rate.values)]

    def until(self, time: float) -> float:
        if not callable(self.rate):
            return self.rate * time
        if self._steps is not None:
            return float(np.interp(time, *self._steps))
        day = math.floor(time)
        while (known := len(self._days)) <= day:
            self._days.append(self._days[-1] + self._within_a_day(known - 1, known))
        return self._days[day] + (self._within_a_day(day, time) if time > day else 0.0)

    def between(self, start: float, end: float) -> float:
        return self.until(end) - self.until(start)

    def _within_a_day(self, start: float, end: float) -> float:
        if end > self._reach:
            self._reach = 2 * end
            self._breaks = np.sort(breaks_of(self.rate, self._reach))
        inner = self._breaks[slice(*np.searchsorted(self._breaks, [start, end]))]
        edges = np.unique(np.r_[start, inner, end])
        halves = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + halves * (1 + _POINTS)
        rates = [value_at(self.rate, time) for time in times.ravel().tolist()]
        return float(np.dot((halves * _WEIGHTS).ravel(), rates))


class ByDay:
    """A forcing that holds `value(day)` from that day's beginning to its end."""

    def __init__(self, value: Callable[[int], float]) -> None:
        self.of_day = cache(value)

    def __call__(self, time: float) -> float:
        return self.of_day(max(math.ceil(time * (1 - 1e-14)) - 1, 0))

    def breaks(self, until: float) -> Array:
        return np.arange(1.0, until)


@dataclass(frozen=True)
class Product:
    """A rate times a factor. It keeps the rate's `sunrise`, if that has one."""

    rate: Any
    factor: Forcing

    def __call__(self, time: float) -> float:
        return value_at(self.rate, time) * value_at(self.factor, time)

    def breaks(self, until: float) -> Array:
        return np.union1d(breaks_of(self.rate, until), breaks_of(self.factor, until))

    @property
    def sunrise(self) -> float:
        return self.rate.sunrise


def scaled(rate: Forcing, factor: TimeTable | ByDay) -> Forcing:
    """A rate times a factor in steps. It is a table of steps wherever it can be."""
    if isinstance(rate, Daylight) and rate.daily is not None:
        whole_days = isinstance(factor, ByDay) or not np.any(factor.times % 1)
        if whole_days:
            return replace(rate, daily=scaled(rate.daily, factor))
    if isinstance(rate, TimeTable) and rate.interpolation == "step" and 0 < rate.times[-1] < _LONGEST_TABLE:
        times = np.union1d(rate.times[rate.times > 0], factor.breaks(rate.times[-1]))
        times = times[np.r_[np.diff(times) > 1e-9, True]]
        middles = ((np.r_[0.0, times[:-1]] + times) / 2).tolist()
        return TimeTable(times, [rate(time) * factor(time) for time in middles], start=rate.start)
    if not callable(rate) and isinstance(factor, TimeTable):
        return TimeTable(factor.times, rate * factor.values)
    return Product(rate, factor)
