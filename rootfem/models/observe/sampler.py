"""Follows one set of observations through a run, and finds the simulated value for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.models.observe.operators import observation_operator
from rootfem.models.run.calendar import with_dates
from rootfem.models.run.run import Run
from rootfem.physics.observations import Observations, scores
from rootfem.physics.periods import adds_up, row_periods, total_at_start
from rootfem.tabular import (
    KELVINS,
    LENGTH,
    NONE,
    TIME,
    Amount,
    Array,
    Degrees,
    Quantities,
    Table,
    Water,
    per_time,
    unit_label,
)

_CURVE_TIMES = 401
_MOST_CURVES = 12
_MOST_SCORED = 50
"""With more places than this, they get no scores of their own."""
_ROUNDING = 1e-6
"""The share of a run's length by which a measurement may miss its end, as a rounded time does."""


class Sampler:
    """Values are linear in time between two steps. A rate, which may jump, is that of the later step."""

    def __init__(self, name: str, observations: Observations, run: Run, until: float) -> None:
        self.name, self._given, self._start = name, observations, run.start
        self._read, self._place_names = observation_operator(run, observations), run.problem.place_names
        series = {".".join(path): dimension for path, (_, dimension) in run.quantities().items()}
        self._dimension = series.get(observations.quantity, observations.dimension or NONE)
        is_amount = isinstance(self._dimension, Amount)
        self._may_fall = not isinstance(self._dimension, Water) or observations.quantity == "storage_change"
        self._as_rates = is_amount and observations.dimension == per_time(self._dimension)
        if self._as_rates:
            self._dimension = per_time(self._dimension)
        if observations.dimension not in (None, self._dimension):
            raise InputError("", f"must be in a unit like {unit_label(self._dimension)} in this model.")
        times, self._values = observations.days(run.start), observations.values
        begins = None
        if is_amount:
            begins, times = self._periods(times)
        elif observations.cumulative is False and observations.span is None:
            raise InputError("cumulative", f"is for amounts, and {observations.quantity!r} is none.")
        first = times if begins is None else begins
        measured = ~np.isnan(self._values + first)
        within = (first >= -until * _ROUNDING) & (times <= until * (1 + _ROUNDING))
        self._skipped, self._outside = int((~measured).sum()), int((measured & ~within).sum())
        rows = np.flatnonzero(measured & within)
        self._rows = rows[np.lexsort((observations.place_of[rows], times[rows]))]
        self._times, self._places = times[self._rows].clip(0, until), observations.place_of[self._rows]
        if not len(rows):
            span = f"{times.min():.6g} to {times.max():.6g} d"
            warn(f"None of the observations {name!r} lies within the run: their times are {span}.")
        elif observations.quantity == "head" and observations.sign_in_doubt and run.time == 0:
            self._refuse_suctions(run)
        if observations.scale == "log":
            self._values, self._dimension = observations._on_scale(self._values), NONE
        self._drawn = np.unique(self._places)[:_MOST_CURVES]
        self._grid = np.linspace(0, until, _CURVE_TIMES)
        # The measurements, and then the points of the curves. They are filled in order of time.
        self._at = np.r_[self._times, np.repeat(self._grid, len(self._drawn))]
        self._where = np.r_[self._places, np.tile(self._drawn, _CURVE_TIMES)]
        self._count = len(self._at)
        if begins is not None and len(rows):  # then the totals at the beginning of each one's period follow
            lengths = (times - begins)[self._rows]
            earlier = self._at - np.r_[lengths, np.full(_CURVE_TIMES, np.median(lengths))]
            self._at, self._where = np.r_[self._at, earlier.clip(0)], np.tile(self._where, 2)
        self._order = np.argsort(self._at, kind="stable")
        self._due = self._at[self._order]
        self._found = np.full(len(self._at), np.nan)
        self._done, self._time, self._last = 0, 0.0, np.empty(0)

    def _periods(self, times: Array) -> tuple[Array | None, Array]:
        """When the period of each amount begins and ends. Totals so far have none, and count from time 0."""
        given = self._given
        if self._as_rates or given.cumulative is False:
            span = given.span or (1.0 if self._as_rates and given.whole_days else None)
            return row_periods(times, given.times if given.whole_days else None, span)
        if given.cumulative is None and not self._may_fall and not adds_up(times, given.values):
            raise InputError(
                "cumulative",
                "is needed, since these amounts do not grow as a total since time 0 does. Add "
                "`cumulative = false` if each is the amount of its own day or row, or `cumulative = true` "
                "if they are totals so far.",
            )
        self._values = given.values - total_at_start(times, given.values)
        return None, times

    def _refuse_suctions(self, run: Run) -> None:
        """Heads that would lift water above the ground, in soil that starts dry, may be suctions."""
        measured = self._given.values[self._rows]
        depths = np.array([place.bottom or 0 for place in self._given.places])[self._places]
        dry = np.all(self._read(run)[self._places] < 0)
        if dry and measured.min() >= 0 and np.any(measured > depths):
            raise InputError(
                "sign",
                "is needed, since no measured head is negative, though the soil starts unsaturated. Add "
                "`sign = -1` if they are suctions, or `sign = 1` if the water is under pressure.",
            )

    def _simulated(self) -> Array:
        """At the measurements, and then along the curves."""
        found, before = self._found[: self._count], self._found[self._count :]
        if not before.size:
            return self._given._as_sensed(found)
        lengths = self._at[: self._count] - self._at[self._count :]
        whole = (np.arange(self._count) < len(self._rows)) | (self._at[self._count :] > 0)
        return self._given._as_sensed(
            (found - before) / np.where(whole, lengths if self._as_rates else 1, np.nan)
        )

    def follow(self, run: Run) -> None:
        now = self._read(run)
        done = int(self._due.searchsorted(run.time * (1 + 1e-10), side="right"))
        if done > self._done:
            rows = self._order[self._done : done]
            found = now[self._where[rows]]
            if run.time > self._time and not self._given.quantity.endswith("_rate"):
                back = np.maximum(run.time - self._at[rows], 0) / (run.time - self._time)
                found = found + back * (self._last[self._where[rows]] - found)
            self._found[rows] = found
        self._done, self._time, self._last = done, run.time, now

    def checkpoint(self) -> dict[str, Array]:
        own = {"found": self._found.copy(), "last": self._last, "at": np.array([self._done, self._time])}
        return {f"observed_{self.name}_{key}": values for key, values in own.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        found, last, at = (saved.get(f"observed_{self.name}_{key}") for key in ("found", "last", "at"))
        if found is None or last is None or at is None or found.shape != self._found.shape:
            raise InputError("", "was not observed by the run that made the checkpoint.")
        self._found, self._last, self._done, self._time = np.array(found), last, int(at[0]), float(at[1])

    def warn_if_in_doubt(self) -> None:
        """Warn of what was probably not meant, at the end of a run."""
        measured, simulated = self._values[self._rows], self._simulated()[: len(self._rows)]
        if missing := int(np.isnan(simulated).sum()):
            warn(
                f"The model has no value for {missing} of the observations {self.name!r}: they are left out."
            )
        if self._given.sign_in_doubt is not False and np.any(measured > 0) != np.any(measured < 0):
            known = ~np.isnan(simulated) & (measured * simulated != 0)
            if known.sum() > 2 and np.all((measured * simulated)[known] < 0):
                warn(
                    f"The observations {self.name!r} all have the opposite sign to the model's values. "
                    "`sign = -1` turns them over, and `sign = 1` says that they are right."
                )

    def summary(self) -> Quantities:
        measured, simulated = self._values[self._rows], self._simulated()[: len(self._rows)]
        whole: dict[str, Any] = {"quantity": self._given.quantity}
        whole |= {"scale": "log"} if self._given.scale == "log" else {}
        whole |= scores(measured, simulated) | {"skipped": self._skipped, "outside": self._outside}
        found: dict[tuple[str, ...], Any] = {(key,): value for key, value in whole.items()}
        places, labels = np.unique(self._places), self._labels().tolist()
        for place in places if 1 < len(places) <= _MOST_SCORED else ():
            own = scores(measured[self._places == place], simulated[self._places == place])
            found |= {("places", labels[place], key): value for key, value in own.items()}
        error = KELVINS if isinstance(self._given.dimension, Degrees) else self._dimension
        return {
            ("observations", self.name, *path): (value, error if path[-1] in ("rmse", "bias") else NONE)
            for path, value in found.items()
        }

    def table(self) -> Table:
        """A row for each measurement within the run."""
        columns = {"time": (self._times, TIME), "place": (self._labels()[self._places], NONE)}
        x, y, top, bottom = np.array([place[1:] for place in self._given.places], dtype=float).T
        depths = {"depth": top} if np.array_equal(top, bottom) else {"top": top, "bottom": bottom}
        depths = {self._place_names.get(name, name): values for name, values in depths.items()}
        for name, values in ({"x": x, "y": y} | depths).items():
            if not np.isnan(values).all():
                columns[name] = values[self._places], LENGTH
        columns["measured"] = self._values[self._rows], self._dimension
        columns["simulated"] = self._simulated()[: len(self._rows)], self._dimension
        columns["sigma"] = self._given.sigma[self._rows], self._dimension
        return with_dates(columns, self._start)

    def curves(self) -> Table:
        """The simulated values at even times, for the first places."""
        rest = slice(len(self._rows), self._count)
        columns = {
            "time": (self._at[rest], TIME),
            "place": (self._labels()[self._where[rest]], NONE),
            "simulated": (self._simulated()[rest], self._dimension),
        }
        return with_dates(columns, self._start)

    def _labels(self) -> Array:
        return np.array([place.label or self._given.quantity for place in self._given.places])
