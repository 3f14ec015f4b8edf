"""The snow on one boundary. It depends on the weather alone, so its whole run is worked out beforehand."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.daily import Totals
from rootfem.physics.forcing import Forcing, TimeTable, breaks_of, value_at
from rootfem.physics.heat.temperature import check_temperatures
from rootfem.physics.weather.snow import Snow
from rootfem.tabular import Array

_SAMPLES = 24
"""A temperature that is no table of steps is read so often in each day, or in each piece of one."""
_SWING, _PIECES = 2.0, 6
"""A day in which it swings by more than this many K is cut into so many pieces."""


class Pack:
    """The run is cut into pieces of up to a day. In each, a fixed share of what falls is snow, and the melt
    is even. `caught` is the rate at which leaves take from the `rain`.
    """

    def __init__(self, field: str, given: Snow, temperature: Forcing, rain: Forcing, caught: Forcing) -> None:
        self.given, self._field, self._temperature, self._rain, self._caught = (
            given,
            field,
            temperature,
            rain,
            caught,
        )
        self.ends, self.held = [0.0], [given.initial] * 2
        """When each piece ends, and the water in the pack at time 0 and at each of those ends."""
        self._shares, self._melt, self._covered = [0.0], [0.0], [float(given.initial > 0)]

    def open(self, until: float) -> None:
        """Work out a run, or with 0 make sure that the pack is steady."""
        if not until:
            (share,), (melt,) = self._weather(np.array([[value_at(self._temperature, 0.0)]]))
            if share * value_at(self._rain, 0.0) or (melt and self.given.initial):
                raise InputError(
                    "snow", "grows or melts in this weather, so it has no steady state. Turn it off."
                )
            return
        ends, air = self._pieces(until)
        rain, caught = (
            np.diff([0.0, *map(Totals(rate).until, ends.tolist())]) for rate in (self._rain, self._caught)
        )
        (shares, rates), lengths = self._weather(air), np.diff(ends, prepend=0.0)
        self.held, self._melt, self._covered = [self.given.initial], [], []
        for fallen, most, length in np.column_stack(
            [shares * (rain - caught), rates * lengths, lengths]
        ).tolist():
            there = self.held[-1] + max(fallen, 0.0)
            melt = min(most, there)
            self.held.append(there - melt)
            self._melt.append(melt / length)
            self._covered.append(melt / most if most else float(there > 0))
        self.ends, self._shares = ends.tolist(), (shares * (rain > 0)).tolist()

    def _pieces(self, until: float) -> tuple[Array, Array]:
        """Their ends, and samples of the temperature in each."""
        given = self._temperature
        ends = np.unique(
            np.r_[breaks_of(given, until), breaks_of(self._rain, until), np.arange(1.0, until), until]
        )
        ends = ends[(ends > 0) & (ends <= until) & np.r_[np.diff(ends) > 1e-9, True]]
        is_level = not callable(given) or (isinstance(given, TimeTable) and given.interpolation == "step")
        edges, samples, count = [], list[Any](), 1 if is_level else _SAMPLES
        for start, end in pairwise([0.0, *ends.tolist()]):
            air = [float(value_at(given, start + (end - start) * (k + 0.5) / count)) for k in range(count)]
            pieces = _PIECES if max(air) - min(air) > _SWING and end - start > 0.2 else 1
            edges += [start + (end - start) * k / pieces for k in range(1, pieces)] + [end]
            samples += [air] if pieces == 1 else np.repeat(air, pieces).reshape(pieces, -1).tolist()
        return np.array(edges), check_temperatures(self._field, np.array(samples))

    def _weather(self, air: Array) -> tuple[Array, Array]:
        """The share of snow in what falls, and the rate at which there would be melt."""
        given, above = self.given, air - self.given.threshold
        shares = np.clip(0.5 - above / given.transition, 0, 1) if given.transition else above < 0
        return shares.mean(axis=1), given.melt_factor * above.clip(0).mean(axis=1) + given.ground_melt

    def piece(self, time: float) -> int:
        return min(bisect_left(self.ends, time * (1 - 1e-14)), len(self.ends) - 1)

    def breaks(self, until: float) -> Array:
        """The edges of the pieces that have snow, where anything changes."""
        rates = np.array([self._shares, self._melt, self._covered])
        return np.array(self.ends[:-1])[np.any(np.diff(rates), axis=0)]

    def snowfall(self, time: float) -> float:
        share = self._shares[self.piece(time)]
        return share and share * (value_at(self._rain, time) - value_at(self._caught, time))

    def melt(self, time: float) -> float:
        return self._melt[self.piece(time)]

    def bare(self, time: float) -> float:
        """The share of the piece in which no snow lies."""
        return 1 - self._covered[self.piece(time)]

    def cover(self, time: float) -> tuple[float, float]:
        """The share of the piece in which snow lies, and the pack's resistance to heat in m² K/W."""
        if not (covered := self._covered[k := self.piece(time)]):
            return 0.0, 0.0
        start = self.ends[k - 1] if k else 0.0
        passed = (time - start) / (self.ends[k] - start) if time > start else 0.0
        return covered, self.given._resistance * (self.held[k] + passed * (self.held[k + 1] - self.held[k]))

    def concentrations(self, falling: Callable[[float], float]) -> list[float]:
        """That of the melt in each piece, if the pack is well mixed and starts clean."""
        found, load = [], 0.0
        for k, (start, end) in enumerate(pairwise([0.0, *self.ends])):
            there = self.held[k + 1] + self._melt[k] * (end - start)
            load += (there - self.held[k]) * falling((start + end) / 2) if self._shares[k] else 0.0
            found.append(load / there if there else 0.0)
            load = found[-1] * self.held[k + 1]
        return found
