"""What each member of a sweep comes to, and the one table of them all.

`sweep.csv` has a row for each run: its values, its `status`, every number of its summary, and each number's
`relative_change` from the first run, which with `--scale` is the case itself. `sweep.png` plots up to six
outputs. An output with the name of a varied key, as a solute's `decay` has, gets `result.` before it. The
column `warnings` has each run's own, with ` | ` between them; the terminal counts those runs, and shows up to
ten warnings. A run that is `invalid` or has `failed`, for whatever reason, gets a `message` and loses no
other; the exit status is then 2 or 3. One that failed only to reach its accuracy keeps its numbers.
"""

import copy
import math
import warnings
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Self

import numpy as np

from rootfem.case import Case, Source
from rootfem.case.base import Quantity
from rootfem.case.overrides import as_toml, spelled_out
from rootfem.commands.members import Member, Settings
from rootfem.commands.run import solve_steady
from rootfem.commands.terminal import BOOKKEEPING
from rootfem.errors import InputError, SolverError
from rootfem.scheme.accuracy import Inaccurate
from rootfem.store.checkpoint import Interrupted, StopRequest
from rootfem.tabular import CHANGE, NONE, Amount, Dimension, Table, flattened

_DIAGNOSTICS = ("balance_error", "error_estimate", "scale_error", "solve_seconds", "time")
_SOLUTE_DIAGNOSTICS = (".balance_error", ".steps", ".to_kg_per_ha")
_DATES = ("start", "end", "_date")

Values = dict[str, tuple[Any, Dimension]]


@dataclass
class Outcome:
    """Of one run, in cm and days."""

    status: str = "not run"
    message: str = ""
    inputs: Values = field(default_factory=dict)
    outputs: Values = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    """A digest of each file that it read."""
    series: Values = field(default_factory=dict)
    """Columns of its series at the times that are traced."""
    simulated: dict[str, list[float]] = field(default_factory=dict)
    """Where any are, also its value at each measurement, by the set of observations."""

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Self:
        outcome = cls(**entry)
        outcome.outputs = {name: (value, (d[0], d[1])) for name, (value, d) in outcome.outputs.items()}
        outcome.series = {name: (values, (d[0], d[1])) for name, (values, d) in outcome.series.items()}
        return outcome


@dataclass
class Sweep:
    """A case, what is changed in all its runs and in each, and the times at which the series are wanted.

    Those of `times` join the outputs, and those that are `traced`, in days, make each outcome's `series`.
    """

    source: Source
    shared: Settings
    members: list[Member]
    times: list[Any] = field(default_factory=list)
    traced: list[float] = field(default_factory=list)
    amounts_only: bool = False

    def __post_init__(self) -> None:
        self.keys = list(dict.fromkeys(key for member in self.members for key in member.settings))
        self._digests: dict[Any, str] = {}

    def case(self, member: Member) -> Case:
        if member.fault:
            raise InputError(*member.fault.split(": ", 1))
        return self.source.case(self.shared | member.settings | member.files)

    def describe(self, member: Member, case: Case, outcome: Outcome) -> None:
        """Note what goes into a run. Files are named as the user named them."""
        outcome.files = case.file_digests(self._digests)
        for key in self.keys:
            given = as_toml(member.settings.get(key))
            spelled = spelled_out(key, given)
            if isinstance(given, str) and spelled.endswith((".file", ".facets")):
                outcome.inputs[key] = given, NONE
            elif given is not None or key not in ("soil", "weather"):
                found = case.value(spelled)
                outcome.inputs |= {} if found[0] is None else {key: found}

    def portable(self) -> "Sweep":
        """Without its members, for a worker."""
        light = copy.copy(self)
        light.members = []
        return light

    def numbered(self, task: tuple[int, Member], stop: StopRequest) -> Outcome:
        return self.alone(task[1], stop)

    def alone(self, member: Member, stop: StopRequest) -> Outcome:
        """Solve one member on this rank. Whatever befalls it is its status, and does not reach the others."""
        from mpi4py import MPI

        outcome = Outcome()
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                case = self.case(member)
                self.describe(member, case, outcome)
                _solve(case, self, MPI.COMM_SELF, stop, outcome)
            except Interrupted:
                outcome.status = "not run"
            except InputError as error:
                outcome.status, outcome.message = "invalid", str(error)
            except Exception as error:
                if isinstance(error, SolverError) or not stop.number:  # a signal ends the compiler too
                    kind = "" if isinstance(error, SolverError) else f"{type(error).__name__}: "
                    outcome.status, outcome.message = "failed", kind + " ".join(str(error).split())
        given = [str(one.message) for one in caught or [] if issubclass(one.category, UserWarning)]
        outcome.warnings = list(dict.fromkeys(member.warnings + given + outcome.warnings))
        return outcome


def days_within(time: Any, case: Case) -> float:
    """A time or a date of `at`, in days from the start of this run."""
    days, until = case.days("at", time), case.until or 0
    if days > until * (1 + 1e-12):
        unit = f" {case.units.time}" * isinstance(time, Quantity)
        raise InputError("at", f"{_name(time)}{unit} is after the run's end.")
    return min(days, until)


def _name(time: Any) -> str:
    return f"{time:g}" if isinstance(time, Quantity) else str(time)


class _Trace:
    """The rows of a series at given times. Those on a finer mesh replace those before."""

    def __init__(self, times: list[float]) -> None:
        self._times, self._rows = times, list[list[float]]()

    def take(self, state: Any) -> None:
        if not state.time:
            self._rows = []
        while len(self._rows) < len(self._times) and self._times[len(self._rows)] <= state.time * (1 + 1e-9):
            self._rows.append(state.values())

    def give(self, state: Any, outcome: Outcome, amounts_only: bool) -> None:
        if not self._times:
            return
        table = state.series(self._rows)
        for name, dimension in table.dimensions.items():
            if name not in ("time", "date") and (isinstance(dimension, Amount) or not amounts_only):
                outcome.series[name] = table[name].tolist(), dimension
        for name, own in () if amounts_only else state.lists().items():
            if name.startswith("observations-"):
                outcome.simulated[name.removeprefix("observations-")] = own["simulated"].tolist()


def _solve(case: Case, sweep: Sweep, comm: Any, stop: StopRequest, outcome: Outcome) -> None:
    """Give the outcome the numbers of a run's summary, and of its series at the times."""
    model, times, trace = case.make(comm), sweep.times, _Trace(sweep.traced)
    stop.renew()
    if stop.number:
        return
    sampled: Values = {}
    try:
        with case.own_terms():
            if case.until is None:
                summary = solve_steady(model).summary
            else:
                added = [days_within(time, case) for time in times]
                outputs = (
                    sorted({*(case.outputs or []), *added, *sweep.traced})
                    if added or sweep.traced
                    else case.outputs
                )
                for state in chain.from_iterable(model.attempts(case.until, outputs, history=False)):
                    if stop.number:
                        return
                    trace.take(state)
                    for time, days in zip(times, added, strict=True) if state.is_output else ():
                        if math.isclose(state.time, days, rel_tol=1e-9):
                            sampled |= _sample(state.row(), time)
                summary = state.summary()
                trace.give(state, outcome, sweep.amounts_only)
        outcome.status = "complete"
    except Inaccurate as error:
        summary = error.result.summary if case.until is None else state.summary()
        outcome.status, outcome.message = "failed", str(error)
    outcome.warnings += summary.get("warnings", [])
    numbers = {
        ".".join(keys): (value, summary.dimensions.get(keys, NONE))
        for keys, value in flattened(summary).items()
        if keys[0] not in BOOKKEEPING
        and (value is None or isinstance(value, int | float) or ".".join(keys).endswith(_DATES))
    }
    outcome.outputs = numbers | sampled


def _sample(row: Table, time: Any) -> Values:
    names = [name for name in row if name not in ("time", "date")]
    return {f"{name}@{_name(time)}": (row[name].item(), row.dimensions[name]) for name in names}


def tabulate(sweep: Sweep, outcomes: list[Outcome], first: Case, scaled: bool) -> Table:
    runs = sweep.members
    columns: Values = {}
    if scaled:
        columns |= {
            "scaled": ([run.scaled for run in runs], NONE),
            "factor": ([run.factor for run in runs], NONE),
        }
    for key in sweep.keys:
        columns[key] = _setting_column(key, runs, outcomes, first)
    columns["status"] = ([outcome.status for outcome in outcomes], NONE)
    dimensions = {name: d for outcome in outcomes for name, (_, d) in outcome.outputs.items()}
    changes: Values = {}
    for name, dimension in dimensions.items():
        found = [outcome.outputs.get(name, (None, NONE))[0] for outcome in outcomes]
        own = f"result.{name}" if name in sweep.keys else name  # a solute's decay is a rate, and an amount
        if any(isinstance(value, str) for value in found):
            columns[own] = ([date or "" for date in found], NONE)
            continue
        values = np.array(found, dtype=float) / first.units.factor(dimension)
        columns[own] = (values, dimension)
        if not is_diagnostic(name):
            changes[own + CHANGE] = ((values - values[0]) / (values[0] or math.nan), NONE)
    remarks: Values = {
        "message": ([outcome.message for outcome in outcomes], NONE),
        "warnings": ([" | ".join(outcome.warnings) for outcome in outcomes], NONE),
    }
    columns |= changes | remarks
    labels: Values = {"run": (np.arange(1, len(runs) + 1), NONE)}
    for name in dict.fromkeys(name for run in runs for name in run.labels):
        own = f"label.{name}" if name in columns or name == "run" else name
        labels[own] = ([str(run.labels.get(name, "")) for run in runs], NONE)
    return Table(labels | columns)


def is_diagnostic(name: str) -> bool:
    return name in _DIAGNOSTICS or (name.startswith("solutes.") and name.endswith(_SOLUTE_DIAGNOSTICS))


def _setting_column(
    key: str, runs: list[Member], outcomes: list[Outcome], first: Case
) -> tuple[Any, Dimension]:
    """Numbers in the case's units if every run has one, and otherwise the values as text."""
    known = [outcome.inputs[key] for outcome in outcomes if key in outcome.inputs]
    given = [as_toml(run.settings.get(key, "")) for run in runs]
    if not known or not all(type(value) in (int, float) for value, _ in known):
        return [
            str(outcome.inputs.get(key, (v,))[0]) for v, outcome in zip(given, outcomes, strict=True)
        ], NONE
    dimension = known[0][1]
    values = [
        outcome.inputs[key][0] / first.units.factor(dimension)
        if key in outcome.inputs
        else value
        if type(value) is float or (type(value) is int and abs(value) < 1e300)
        else math.nan
        for value, outcome in zip(given, outcomes, strict=True)
    ]
    return np.array([float(f"{value:.15g}") for value in values]), dimension
