"""What a sensitivity analysis and an ensemble share: runs of one case at many values of its uncertain keys.

`runs.csv` has each run's values, its status and every number of its summary. The summary has the number of
`runs` and of `failed_runs`, the `seed`, and the largest `balance_error` of any run.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rootfem.case import CaseLike, read_source
from rootfem.case.overrides import overridden
from rootfem.commands.job import Job, Task, failure_warnings
from rootfem.commands.members import MAX_RUNS, Member, digest
from rootfem.commands.outcomes import Outcome, Sweep, is_diagnostic
from rootfem.commands.run import world
from rootfem.commands.uncertain.inputs import inputs_of
from rootfem.errors import InputError, SolverError, collect_warnings
from rootfem.models.run.result import Result
from rootfem.parallel import on_all
from rootfem.store.checkpoint import StopRequest
from rootfem.store.results import REPORT
from rootfem.tabular import NONE, Array, Dimension, Summary, Table

_MOST_WARNINGS = 5


@dataclass(frozen=True)
class _Run:
    sweep: Sweep

    def __call__(self, task: Task, stop: StopRequest) -> Outcome:
        return self.sweep.alone(Member(task[1]), stop)


def whole_number(name: str, value: Any, least: int, most: int = MAX_RUNS) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(name, f"must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


class Study:
    """All ranks make one. After `solve`, rank 0 has the `outcomes`, in the order of the values."""

    def __init__(self, case: CaseLike, overrides: Mapping[str, Any] | None, seed: int, comm: Any) -> None:
        self.comm, self.seed = comm or world(), whole_number("seed", seed, 0, 2**32 - 1)
        with collect_warnings() as self.warnings:
            on_all(self.comm, lambda: self._read(case, overrides or {}))

    def _read(self, case: CaseLike, overrides: Mapping[str, Any]) -> None:
        from mpi4py import MPI

        source = read_source(case)
        self.source = source = replace(source, data=overridden(source.data, overrides))
        self.first = source.case()
        self.inputs = inputs_of(source, self.first)
        with warnings.catch_warnings(action="ignore"):
            self.start = getattr(self.first.make(MPI.COMM_SELF), "start", None)

    def solve(
        self,
        command: str,
        values: Array,
        conclude: Callable[[Summary], dict[str, Table]],
        traced: Sequence[float] = (),
        *,
        out: Any,
        report: bool,
        resume: bool,
        overwrite: bool,
        workers: Any,
    ) -> Result:
        """`conclude` adds to the summary, and returns its tables."""
        settings = [self.inputs.settings(row) for row in values]
        names, fingerprint = list(map(digest, settings)), on_all(self.comm, self.first.fingerprint)
        files = ["runs.csv", f"{command}.csv", *[REPORT] * report]
        with Job(command, self.source.name, out, fingerprint, files, self.comm, resume, overwrite) as job:
            tasks = dict(zip(names, settings, strict=True))
            job.solve(
                _Run(Sweep(self.source, {}, [], traced=list(traced))), tasks.items(), len(tasks), workers
            )

            def store() -> None:
                found: dict[str, Outcome] = {}
                for name, outcome in job.outcomes():
                    if name in tasks and (name not in found or outcome.status == "complete"):
                        outcome.series = {k: (np.array(v, "f4"), d) for k, (v, d) in outcome.series.items()}
                        found[name] = outcome
                self.outcomes = [found.get(name, Outcome("failed", "It was not recorded.")) for name in names]
                summary = self._summary()
                tables = {"runs": self._table(values)} | conclude(summary)
                job.clear()
                job.store(summary, tables, self.first.units)

            def page(result: Result) -> Any:
                from rootfem.report.uncertain import uncertain_page

                return uncertain_page(result, self.source.name)

            return job.finish(store, page if report else None)

    def _summary(self) -> Summary:
        self.complete = np.array([one.status == "complete" for one in self.outcomes])
        failures = [one.message for one in self.outcomes if one.status != "complete"]
        if self.complete.sum() < max(len(self.outcomes) / 2, 2):
            cause = (
                f"{len(failures):,} of {len(self.outcomes):,} runs gave no result. In the first: "
                f"{failures[0]}"
            )
            invalid = all(one.status in ("complete", "invalid") for one in self.outcomes)
            raise InputError("uncertain", cause) if invalid else SolverError(cause)
        solved = [one for one in self.outcomes if one.status == "complete"]
        errors = [
            v or 0.0 for one in solved for key, (v, _) in one.outputs.items() if key.endswith("balance_error")
        ]
        common = Counter(text for one in solved for text in one.warnings).most_common(_MOST_WARNINGS)
        said = failure_warnings(failures, len(failures), len(self.outcomes), "runs") + self.warnings
        said += [f"In {count:,} of the runs: {text}" for text, count in common if text not in said]
        self.outputs: dict[str, tuple[Array, Dimension]] = {
            key: (
                np.array(
                    [
                        one.outputs.get(key, (None,))[0] if one.status == "complete" else None
                        for one in self.outcomes
                    ],
                    float,
                ),
                d,
            )
            for key, (value, d) in {
                k: v for one in solved for k, v in one.outputs.items() if v[0] is not None
            }.items()
            if not (is_diagnostic(key) or isinstance(value, str))
        }
        """Each number of a run's summary, and NaN where a run has none."""
        counts = {"runs": len(self.outcomes), "failed_runs": len(failures), "seed": self.seed}
        return Summary(counts | {"balance_error": max(errors, default=0.0), "warnings": said})

    def varies(self, key: str) -> bool:
        """Whether an output differs between the runs by more than the solver's noise."""
        values, dimension = self.outputs[key]
        alike = max(np.nanmax(np.abs(v)) for v, d in self.outputs.values() if d == dimension)
        return bool(np.nanmax(values) - np.nanmin(values) > 1e-5 * np.nanmax(np.abs(values)) + 1e-9 * alike)

    def _table(self, values: Array) -> Table:
        units = self.first.units
        inputs = {
            one.key: (column * units.factor(one.dimension), one.dimension)
            for one, column in zip(self.inputs.keys, values.T, strict=True)
        }
        outputs = {f"result.{key}" if key in inputs else key: pair for key, pair in self.outputs.items()}
        status = {key: ([getattr(one, key) for one in self.outcomes], NONE) for key in ("status", "message")}
        return Table({"run": (np.arange(1, len(values) + 1), NONE)} | inputs | outputs | status)
