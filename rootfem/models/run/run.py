"""One run of a problem: its time loop, and the results that its processes give."""

import math
import time as clock
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from rootfem._version import __version__
from rootfem.errors import InputError, collect_warnings
from rootfem.models.run.calendar import put_dates, with_dates
from rootfem.models.run.moisture import Moisture, sampling_interval
from rootfem.models.run.refinement import Refinement, StepTimes
from rootfem.models.run.result import Result, spread_out
from rootfem.processes.base import ErrorEstimate, Process, Schedule, find, overriding
from rootfem.scheme.plain_field import as_functions
from rootfem.solve.stepper import Stepper
from rootfem.tabular import TIME, Array, Grid, Quantities, Summary, Table


def summarise(
    model: str, stepper: Stepper, seconds: float, quantities: Quantities, warnings: Iterable[str] = ()
) -> Summary:
    summary = Summary(
        {"format": 1, "version": __version__, "model": model, "units": {"length": "cm", "time": "d"}}
    )
    for path, (value, dimension) in quantities.items():
        summary.put(path, value, dimension)
    summary.put("balance_error", stepper.ledger.balance_error)
    summary.put("unknowns", stepper.system.layout.total)
    summary.put("newton_iterations", stepper.newton.iterations)
    summary.put("solve_seconds", stepper.system.layout.comm.bcast(seconds))
    summary.put("warnings", list(dict.fromkeys(warnings)))
    return summary


class Run:
    """The State of a model, on the present mesh of a `refinement`. `observers` join its processes."""

    def __init__(
        self, name: str, refinement: Refinement, schedule: Schedule, observers: Sequence[Process] = ()
    ) -> None:
        self.problem = problem = refinement.problem = refinement.problem.claim()
        self._name, self.refinement, self.schedule, self.start = name, refinement, schedule, schedule.date
        problem.check_unchanged()
        with collect_warnings(list(problem.warnings)) as self.warnings:
            self.stepper = problem.stepper(schedule)
        self.processes = [*problem.processes, *observers]
        self.tracked: dict[str, float] = {}
        self.seconds, self.time = refinement.seconds, 0.0
        self.is_record, self.is_output, self.is_last = True, True, False
        self.is_sample = problem.is_sampled
        self._moisture = Moisture(problem.domain) if problem.is_sampled else None
        self._trackers, self._in_rows = (overriding(self.processes, hook) for hook in ("track", "row"))
        self._apart = [one for one in self.processes if one not in self.stepper.system.companions]
        self._history: _History | None = None
        self._fields: tuple[Any, dict[str, Any]] | None = None

    def _begin(self, restart: Mapping[str, Array] | None) -> None:
        if restart is not None:
            for process in self._apart:
                process.restore(restart)
            self.stepper.restore(restart)
            self.time, self.seconds = self.stepper.time, float(restart["seconds"])
            self.tracked = {
                k.removeprefix("tracked_"): float(v) for k, v in restart.items() if k.startswith("tracked_")
            }
        with collect_warnings(self.warnings):
            for process in self.processes:
                process.begin(self, restart)
            if restart is None:
                self._track()

    def _track(self) -> None:
        for process in self._trackers:
            process.track(self)
        if self.is_last:
            error = find(self.processes, ErrorEstimate)
            assert error
            self.refinement.conclude(error, self.stepper.system.layout.total, steady=not self.time)

    def settle(self) -> None:
        """Solve for the steady state."""
        with collect_warnings(self.warnings):
            self.stepper.settle()
        self.is_last = True
        self._begin(None)

    def march(
        self,
        stops: Array,
        is_output: Array,
        max_step: float,
        *,
        record_all: bool,
        restart: Mapping[str, Array] | None,
        history: bool,
    ) -> Iterator["Run"]:
        """The states at time 0, unless it is a `restart`, and after each step."""
        self._history = _History() if history else None
        if self._history and self.problem.domain.dim == 2:
            self._history.snapshots = dict.fromkeys(spread_out([0.0, *stops[is_output].tolist()]))
        self._begin(restart)
        return self._steps(stops.tolist(), is_output.tolist(), max_step, record_all, restart is None)

    def _steps(
        self, stops: list[float], is_output: list[bool], max_step: float, record_all: bool, fresh: bool
    ) -> Iterator["Run"]:
        interval = sampling_interval(stops[-1]) if self._moisture else math.inf
        sampled, live = int(self.time / interval + 1e-9), overriding(self.processes, "refresh")
        if fresh:
            yield self._kept()
        for stop, output in zip(stops, is_output, strict=True):
            while self.time < stop:
                started, self._fields = clock.perf_counter(), None
                with collect_warnings(self.warnings):
                    self.problem.check_unchanged()
                    for process in live:
                        if process.refresh():
                            self.stepper.expect_jump()
                    self.stepper.advance(stop, max_step)
                    self.time = time = self.stepper.time
                    self.is_record, self.is_output = record_all or time == stop, output and time == stop
                    self.is_last = time == stops[-1]
                    if self._moisture:
                        before, sampled = sampled, int(time / interval + 1e-9)
                        self.is_sample = sampled > before or self.is_last
                    self._track()
                self.seconds = self.refinement.seconds = self.seconds + clock.perf_counter() - started
                yield self._kept()

    def _kept(self) -> "Run":
        if history := self._history:
            history.times.append(self.time)
            history.add(self, self.is_record, self.is_output, self.is_sample)
            if self.time in history.snapshots:
                history.snapshots[self.time] = self.grids().get("soil")
        return self

    def _merged(self, hook: str, *more: Any) -> dict[Any, Any]:
        return {k: v for one in self.processes for k, v in getattr(one, hook)(self, *more).items()}

    @property
    def date(self) -> datetime | None:
        return self.start and self.start + timedelta(seconds=round(86400 * self.time))

    @property
    def head(self) -> Any:
        return self.fields()["head"]

    def quantities(self) -> Quantities:
        """This time's row, by paths of keys."""
        found: Quantities = {}
        for process in self._in_rows:
            found |= process.row(self)
        return found

    def row(self) -> Table:
        columns = {".".join(path): pair for path, pair in self.quantities().items()}
        return with_dates({"time": (self.time, TIME)} | columns, self.start)

    def values(self) -> list[float]:
        return [self.time, *[value for value, _ in self.quantities().values()]]

    def series(self, rows: Sequence[Sequence[float]]) -> Table:
        heads = [("time", TIME), *((".".join(path), d) for path, (_, d) in self.quantities().items())]
        columns = zip(heads, zip(*rows, strict=True), strict=True)
        return with_dates({name: (values, dimension) for (name, dimension), values in columns}, self.start)

    def tables(self) -> dict[str, Table]:
        stamp = {"time": (self.time, TIME)}
        return {name: with_dates(stamp | own, self.start) for name, own in self._merged("tables").items()}

    def samples(self) -> dict[str, Table]:
        if self._moisture is None:
            return {}
        columns = {"time": (self.time, TIME)} | self._moisture.read(self._merged("samples"))
        return {"moisture": with_dates(columns, self.start)}

    def lists(self) -> dict[str, Table]:
        return {name: with_dates(columns, self.start) for name, columns in self._merged("lists").items()}

    def computed_fields(self) -> dict[str, Any]:
        """They are kept for as long as the state lasts, since its tables and its grids both need them."""
        if self._fields is None or self._fields[0] is not self.stepper.now:
            self._fields = self.stepper.now, self._merged("fields")
        return self._fields[1]

    def fields(self) -> dict[str, Any]:
        return self.problem.shown(as_functions(self._merged("fields")))

    def grids(self) -> dict[str, Grid]:
        return self._merged("grids", self.computed_fields())

    def step_times(self, times: Sequence[float]) -> StepTimes:
        return StepTimes.of(times, self.refinement.level)

    def summary(self) -> Summary:
        with collect_warnings(self.warnings):
            quantities = self._merged("summary" if self.schedule.until else "steady")
        quantities |= self.refinement.summary()
        summary = summarise(self._name, self.stepper, self.seconds, quantities, self.warnings)
        if self.schedule.until:
            summary.put("time", self.time, TIME)
            put_dates(summary, self.start, self.time)
            summary.put("steps", self.stepper.steps)
        for process in self.processes:
            process.describe(self, summary)
        return summary

    def result(self) -> Result:
        fields = self.computed_fields()
        grids, shown = self._merged("grids", fields), self.problem.shown(as_functions(fields))
        if not self.schedule.until:
            return Result(self.summary(), tables=self.tables(), fields=shown, grids=lambda: grids)
        if self._history is None:
            raise InputError("history", "is needed for the result of a run so far.")
        whole = self._history.copy()
        whole.add(self, not self.is_record, not self.is_output, False)
        tables = {name: Table.stack(parts) for name, parts in whole.tables.items()} | self.lists()
        series, times = self.series(whole.rows), self.step_times(whole.times)
        taken = {time: grid for time, grid in self._history.snapshots.items() if grid}
        return Result(self.summary(), series, tables, shown, lambda: grids, times, lambda: taken)

    def checkpoint(self) -> dict[str, Array]:
        saved = self.refinement.checkpoint() | self.stepper.checkpoint()
        for process in self._apart:
            saved |= process.checkpoint()
        saved |= {f"tracked_{name}": np.array(value) for name, value in self.tracked.items()}
        return saved | {"seconds": np.array(self.problem.domain.comm.bcast(self.seconds))}


@dataclass
class _History:
    """The times of a run's steps, and the rows of its series and its tables."""

    times: list[float] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    tables: dict[str, list[Table]] = field(default_factory=dict)
    snapshots: dict[float, Grid | None] = field(default_factory=dict)

    def add(self, run: Run, record: bool, output: bool, sample: bool) -> None:
        if record:
            self.rows.append(run.values())
        due = (run.tables() if output else {}) | (run.samples() if sample else {})
        for name, table in due.items():
            self.tables.setdefault(name, []).append(table)

    def copy(self) -> "_History":
        return _History(self.times, list(self.rows), {name: list(own) for name, own in self.tables.items()})
