"""The runs that a fit asks for: shared out over the workers, and kept in a journal to resume from."""

import base64
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np

from rootfem.case import Case, Source
from rootfem.case.soil_sources import compared_points
from rootfem.commands.executor import Executor, Lost
from rootfem.commands.fit.parameters import Parameter
from rootfem.commands.members import Settings, digest
from rootfem.errors import InputError, SolverError, quietly
from rootfem.models.run.refinement import Level, StepTimes
from rootfem.scheme.accuracy import Inaccurate
from rootfem.store.checkpoint import Interrupted, StopRequest
from rootfem.store.journal import Journal
from rootfem.tabular import Array


@dataclass(frozen=True)
class Problem:
    """A case, what is changed in all its runs, and what is fitted.

    All runs take the resolution `mesh`, so that they differ smoothly. Without it, each finds its own.
    """

    source: Source
    shared: Settings
    parameters: list[Parameter]
    mesh: Level | None = None

    def values(self, position: Array) -> list[float]:
        return [parameter.value(x) for parameter, x in zip(self.parameters, position, strict=True)]

    def name(self, position: Array, step_times: Array | None = None) -> str:
        refined = [self.mesh.tolerance, *self.mesh.plan.values()] if self.mesh and self.mesh.number else []
        return digest([self.values(position), step_times, *refined])

    def case(self, position: Array) -> Case:
        pairs = zip(self.parameters, self.values(position), strict=True)
        return self.source.case(self.shared | {key: v for p, v in pairs for key in (p.key, *p.also)})

    def compare(self, position: Array, step_times: Array | None = None) -> Any:
        """One run beside the observations, on this rank alone."""
        from mpi4py import MPI

        with warnings.catch_warnings(action="ignore"), quietly():  # only those of the fitted run matter
            case = self.case(position)
            model = case.make(MPI.COMM_SELF)
            if self.mesh is not None:
                step_times = StepTimes.of([] if step_times is None else step_times, self.mesh)
            try:
                with case.own_terms():
                    found = model.compare(case.until, case.outputs, step_times=step_times)
            except Inaccurate as error:  # the fitted run will say so, if it is too
                found = error.result
        found.tables.update(compared_points(dict(case.schema).get("soil")))
        return found


@dataclass(frozen=True)
class Trial:
    """What one run came to, in cm and days. `failure` says why it has no values."""

    simulated: Array
    """At each measurement, and then along each curve."""
    step_times: Array
    failure: str = ""

    @classmethod
    def of(cls, found: Any) -> Self:
        tables = [*found.tables.values(), *found.curves.values()]
        return cls(np.concatenate([table["simulated"] for table in tables]), np.asarray(found.step_times))

    @classmethod
    def failed(cls, why: str) -> Self:
        return cls(np.empty(0), np.empty(0), " ".join(why.split()))

    def to_json(self) -> dict[str, Any]:
        arrays = (self.simulated, self.step_times)
        texts = [base64.b64encode(array.astype("<f8").tobytes()).decode() for array in arrays]
        return {"arrays": texts, "failure": self.failure}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Self:
        simulated, times = (np.frombuffer(base64.b64decode(text), "<f8") for text in entry["arrays"])
        return cls(simulated, times, entry["failure"])


def _trial(
    problem: Problem, size: int, step_times: Array | None, task: tuple[int, Array], stop: StopRequest
) -> Trial | None:
    """Whatever befalls a run is its failure, and does not reach the others. A signal gives None."""
    try:
        with stop.at_once():
            trial = Trial.of(problem.compare(task[1], step_times))
    except Interrupted:
        return None
    except Exception as error:
        kind = "" if isinstance(error, InputError | SolverError) else f"{type(error).__name__}: "
        return None if stop.number else Trial.failed(f"{kind}{error}")
    if len(trial.simulated) != size:
        return Trial.failed("The run covers other measurements than the first.")
    return trial


@dataclass
class Members:
    """Solves trials side by side. All ranks of the executor ask for the same ones, and all get them all."""

    problem: Problem
    size: int
    """Of a trial's `simulated`."""
    executor: Executor
    stop: StopRequest
    journal: Journal
    known: dict[str, dict[str, Any]]
    """The journal's entries. The search is deterministic, so it asks for the same trials again."""
    runs: int = 0
    failures: list[str] = field(default_factory=list)

    def solve(self, positions: Sequence[Array], step_times: Array | None = None) -> list[Trial]:
        """A trial at each position, which takes the given steps or else its own."""
        names = [self.problem.name(position, step_times) for position in positions]
        trials = {k: trial for k, name in enumerate(names) if (trial := self._recall(name))}
        own = {}
        tasks = [(k, positions[k]) for k in range(len(names)) if k not in trials]
        work = partial(_trial, self.problem, self.size, step_times)
        for (k, _), found in self.executor.run(work, tasks, len(tasks), self.stop):
            if isinstance(found, Lost):
                own[k] = Trial.failed(found.message)
            elif found:
                own[k] = found
                self.journal.add(names[k], found.to_json())
        for share, number in self.executor.comm.allgather((own, self.stop.number)):
            if number:
                raise Interrupted(number, "Stopped.")
            trials |= share
        self.runs += len(names)
        self.failures += [trials[k].failure for k in range(len(names)) if trials[k].failure]
        return [trials[k] for k in range(len(names))]

    def _recall(self, name: str) -> Trial | None:
        try:
            trial = Trial.from_json(self.known[name])
        except (KeyError, TypeError, ValueError):  # not there, or damaged
            return None
        return trial if trial.failure or len(trial.simulated) == self.size else None
