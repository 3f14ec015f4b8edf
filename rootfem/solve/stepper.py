"""The one time stepper: two-stage, L-stable SDIRK in the stored water, with error control.

Water is conserved to the Newton tolerance, because each account is summed with the stages' own weights.
"""

import itertools
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from rootfem.errors import InputError, SolverError
from rootfem.physics.arrays import as_floats
from rootfem.solve.event import JUST_AFTER, EventSearch, Trigger
from rootfem.solve.ledger import Ledger
from rootfem.solve.native.library import doubles
from rootfem.solve.newton import Newton
from rootfem.solve.steady import steady_state
from rootfem.solve.step import ITERATIONS, Solution, Step
from rootfem.solve.switches import Fixed, Overflow
from rootfem.solve.terms import Stage
from rootfem.tabular import Array

_ALLOWED, _ALLOWED_IN_REPLAY = 1.5, 30.0
"""A step is taken again, shorter, if its error is over this multiple of the tolerance."""
_PRECISION = 1e-6
"""A trigger fires within this margin of its threshold, so that its time is smooth in a model's parameters."""
_MOST_TRIES = 8
_CREEPING = 60
"""So many failures in a thousandth of the longest step show that a run only creeps on."""


class Stepper:
    """Advances a Newton solver's system from the unknowns `s` at time 0.

    `monitors` are further rates to integrate, outside the balance. `event()` says whether this rank's part
    of the state just solved is past some event, whose first time is then sought. A step ends where one of
    the `triggers` fires, even in a replay.
    """

    def __init__(
        self,
        newton: Newton,
        s: Array,
        *,
        tolerance: float,
        monitors: Mapping[Hashable, Callable[[Stage], float]] | None = None,
        event: Callable[[], bool] | None = None,
        triggers: Sequence[Trigger] = (),
    ) -> None:
        self._triggers = triggers
        self.newton, self.system, self.tolerance = newton, newton.system, tolerance
        self._fixed = [c for c in self.system.conditions if isinstance(c, Fixed | Overflow)]
        self._sum = total = self.system.layout.sum
        s, monitors = self._consistent(s), monitors or {}
        self.ledger = Ledger(self.system, self._storage_at(s), monitors)
        self._trial = Step(newton, self.ledger, list(monitors.values()), tolerance)
        self.now = self._trial.evaluate(Stage(0.0), s, np.zeros(len(s)))
        self.event = EventSearch(lambda: event is not None and total([event()])[0] > 0, 0.02 * tolerance)
        self.steps, self._step, self._limit = 0, 0.0, math.nan
        self._stalled_at, self._stalls, self._leaps = 0.0, 0, 0
        self._failures: deque[float] = deque(maxlen=_CREEPING)
        self._planned: list[float] = []
        for companion in self.system.companions:
            companion.start()

    def replay(self, times: Any) -> None:
        """End the steps at these times. One is split only if it fails, is far too long, or holds an event."""
        times = as_floats("step_times", times)
        if times.ndim != 1 or not len(times) or not np.all(np.isfinite(times)) or np.any(np.diff(times) <= 0):
            raise InputError("step_times", "must be increasing times, such as the `step_times` of a result.")
        self._planned = times.tolist()
        for companion in self.system.companions:
            companion.replay()

    @property
    def time(self) -> float:
        return self.now.stage.time

    def expect_jump(self) -> None:
        """The forcing or the terms have been changed since the last step."""
        self._limit = math.nan

    def advance(self, limit: float, max_step: float) -> None:
        """Take one accepted step, ending no later than `limit`, or raise a SolverError."""
        if not self._triggers:
            self._take_step(limit, max_step)
            return
        start, watched, least = self.time, [], math.inf
        for trigger in self._triggers:
            if not trigger.armed(start):
                continue
            if (margin := trigger.margin(self.now.nodal, start * JUST_AFTER)) > _PRECISION:
                watched.append(trigger)
                least = min(least, margin)
            elif trigger.fire(self.now.nodal, start):
                self.expect_jump()
        for trigger in self._triggers:
            if (change := trigger.next_change(start)) < limit * (1 - 1e-14):
                limit = change
        if watched:
            self._step_to_threshold(watched, least, limit, max_step)
        else:
            self._take_step(limit, max_step)

    def _step_to_threshold(
        self, watched: list[Trigger], margin: float, limit: float, max_step: float
    ) -> None:
        """By the secant method, kept between a time that is too early and one that is too late."""
        start = self.time
        saved, early, late, last = self.checkpoint(), start, math.inf, (start, margin)
        for tries in itertools.count(1):
            self._take_step(limit, max_step)
            time = self.time
            margin = min(trigger.margin(self.now.nodal, time) for trigger in watched)
            if margin > 0 and (late == math.inf or time < limit or tries >= _MOST_TRIES):
                return
            if abs(margin) <= _PRECISION or time - start < max(1e-8, 1e-11 * start):
                return
            early, late = (time, late) if margin > 0 else (early, time)
            limit = time - margin * (time - last[0]) / (margin - last[1] or math.nan)
            if not early < limit < late or tries >= _MOST_TRIES:
                limit = ((start if tries >= _MOST_TRIES else early) + late) / 2
            last, iterations = (time, margin), self.newton.iterations
            self.restore(saved)
            self.newton.iterations = iterations

    def _take_step(self, limit: float, max_step: float) -> None:
        start, trial, failures, own = self.now.stage.time, self._trial, 0, math.inf
        if limit != self._limit:  # the forcing may have jumped
            self._limit = limit
            self._cross_jump()
        else:
            trial.opening[:] = self.now.rates
        self._step = self._step or 1e-4 * min(limit - start, max_step)
        for companion in self.system.companions:
            own = min(own, companion.longest_step())
        allowed = _ALLOWED
        if self._planned and (k := bisect_right(self._planned, start * (1 + 1e-12))) < len(self._planned):
            allowed = _ALLOWED_IN_REPLAY
            if self._planned[k] < limit * (1 - 1e-12):
                limit = self._planned[k]
            self._step = limit - start
        refused, least = None, max(1e-10 * start, 1e-13)
        while True:
            longest = min(self._step, max_step, own, self.event.longest_step(start))
            end = next_time(start, min(limit, self.event.before), longest)
            dt = end - start
            error = trial.attempt(self.now, end, ITERATIONS * (1 + min(failures, 9)))
            if error is None:
                failures = 9 if self._retreat(dt, max_step) else failures + 1
                least = 1.1e-4 * max_step if self._leaps else least  # since no shorter step has a solution
                continue
            shortest = dt <= least
            for companion in self.system.companions if error <= allowed or shortest else ():
                error = max(error, companion.error(start, end, trial.weight))
            factor = 0.9 / math.sqrt(max(error, 1e-6))
            if error > allowed and not shortest:
                order = _order(refused, dt, error) if refused else 1.0 if self._has_jumped() else 2.0
                self._step, refused = dt * max((0.81 / error) ** (1 / order), 0.1), (dt, error)
            elif not self.event.overshot(start, end):
                grown = dt * min(factor, 1.5 if failures else 4.0)
                self._step = max(grown, self._step) if dt < self._step and factor > 1 else grown
                if refused and not failures and self._has_jumped():  # the worst of a jump is over
                    self._step = max(self._step, 3 * dt)
                if self.event.time == end:  # resolve what follows the kink
                    self._step = 10 * dt
                self._accept(trial.solution(), trial.amounts)
                self.steps += 1
                return

    def _has_jumped(self) -> bool:
        """Whether the step that is being tried opens with other rates than the last one ended with."""
        through, rates = self.ledger.through, self.now.rates
        return not through(self._trial.opening - rates) <= 1e-6 * through(rates)

    def _retreat(self, dt: float, max_step: float) -> bool:
        """Shorten the step after a failure. If it is tiny or the run only creeps on, leap, and then give up.

        Full nodes that start to drain are harder in a short step than in a long one. True after a leap.
        """
        if self.time > self._stalled_at + min(1e-7 * self._limit, 3 * self._stalled_at):
            self._stalled_at, self._stalls, self._leaps = self.time, 0, 0
        self._failures.append(self.time)
        if len(self._failures) == _CREEPING and 0 < self.time - self._failures[0] < 1e-3 * max_step:
            self._failures.clear()  # a long step may pass the trouble, and this try does not count as a leap
            self._step = 1e-2 * max_step
            return True
        self._step, self._stalls = dt / 4, self._stalls + 1
        if self._step >= max(1e-12 * self.time, 1e-14) and self._stalls <= 50:
            return False
        if self._leaps == 2:
            self._give_up(f"There is no solution beyond {self.time:.6g} d.")
        self._step, self._stalls, self._leaps = max_step * (1e-4, 1e-2)[self._leaps], 50, self._leaps + 1
        return True

    def _give_up(self, message: str) -> NoReturn:
        place = self.newton.worst_row()
        self._trial.evaluate(self.now.stage, self.now.s, self.now.base)
        raise SolverError(f"{message} The water balance fails {place}.")

    def _accept(self, solution: Solution, amounts: Any) -> None:
        start, time = self.now.stage.time, solution.stage.time
        self.ledger.record(self.now.c_storage, solution.c_storage, amounts, time, time - start)
        self.ledger.allow_for(self.newton.rounding * time)
        self.now = solution
        for companion in self.system.companions:
            companion.accept(start, time, self._trial.weight)

    def _cross_jump(self) -> None:
        """Take the rates just after now. Held values jump and an excess spills, too fast for a step."""
        now = self.now
        s = self._trial.reopen(now, Stage(now.stage.time * (1 + 1e-13), now.stage.span, now.stage.history))
        if s is None:
            return
        after, amounts = self._trial.evaluate(now.stage, s, now.base), np.zeros(len(now.rates))
        released = now.storage - after.storage
        for condition in self._fixed:
            if condition.account is not None:
                amounts[self.ledger.index[condition.account]] += released[condition.nodes].sum()
                released[condition.nodes] = 0.0  # a corner may belong to two
        self._accept(after, doubles(self._sum(amounts)))
        self._trial.opening[:] = np.nan  # the rates are unbounded

    def _storage_at(self, s: Array) -> Array:
        self.system.prepare(Stage(0.0), np.zeros(len(s)), s.copy())
        self.system.find_residual(s)
        return self.system.storage()

    def _consistent(self, s: Array) -> Array:
        """`s`, with the unknowns that store no water solved for."""
        free = self.system.volumes == 0
        if not (self.system.volume and self._sum([free.any()])[0]):
            return s
        storage, guess = self._storage_at(s), s.copy()
        self.system.prepare(Stage(0.0, 1e-9), storage, guess)
        solved = self.newton.solve(guess, relative=1e-6, scale=0.0, imbalance=math.inf, most=50)
        return s if solved is None else np.where(free, solved, s)

    def settle(self) -> None:
        """Replace the state by the steady one under the forcing of time 0, or raise a SolverError."""
        s = steady_state(self.newton, self.ledger, self.now.s)
        if s is None:
            self._give_up("No steady state was found.")
        self.now = self._trial.evaluate(Stage(0.0), s, self.now.storage)
        self.ledger.close_steady(self.now.rates, self.newton.rounding)
        for companion in self.system.companions:
            companion.start()

    def checkpoint(self) -> dict[str, Array]:
        now, export = self.now, self.system.layout.export
        own = {
            "time": self.time,
            "span": now.stage.span,
            "history": np.reshape(now.stage.history, (-1, 2)),
            "unknowns": export(now.s),
            "base": export(now.base),
            "step": self._step,
            "steps": self.steps,
            "iterations": self.newton.iterations,
            "event_time": np.nan if self.event.time is None else self.event.time,
            "event_before": self.event.before,
        }
        saved = {name: np.array(value) for name, value in own.items()} | self.ledger.checkpoint()
        for companion in self.system.companions:
            saved |= companion.checkpoint()
        return saved

    def restore(self, saved: Mapping[str, Array]) -> None:
        layout = self.system.layout
        if len(saved["unknowns"]) != layout.total or len(saved["totals"]) != len(self.ledger.totals):
            raise InputError("restart", "was saved by a model with another mesh or other terms.")
        self.ledger.restore(saved)
        for companion in self.system.companions:
            companion.restore(saved)
        self._step, self.steps = float(saved["step"]), int(saved["steps"])
        self.newton.iterations, self.event.before = int(saved["iterations"]), float(saved["event_before"])
        self.event.time = None if np.isnan(saved["event_time"]) else float(saved["event_time"])
        history = tuple((time, weight) for time, weight in saved["history"].tolist())
        stage = Stage(float(saved["time"]), float(saved["span"]), history)
        self.now = self._trial.evaluate(
            stage, layout.restore(saved["unknowns"]), layout.restore(saved["base"])
        )
        for companion in self.system.companions:
            companion.resume()


def _order(longer: tuple[float, float], dt: float, error: float) -> float:
    """The power of a step's length that its error goes by. After a jump it is often far below 2."""
    if not dt < longer[0]:
        return 2.0
    return min(max(math.log(longer[1] / error) / math.log(longer[0] / dt), 0.4), 2.0)


def next_time(start: float, limit: float, step: float) -> float:
    """About a step on, but with the last few before the limit made even."""
    pieces = math.ceil((limit - start) / step / 1.1 - 1e-9)
    return limit if pieces <= 1 else start + (step if pieces > 3 else (limit - start) / pieces)
