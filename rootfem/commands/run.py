"""Runs a case into a result folder, with checkpoints. Only rank 0 touches the folder."""

import math
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from rootfem.case import CaseLike, read_case
from rootfem.commands.run_folder import CHECKPOINT_SECONDS, RunFolder
from rootfem.display.progress import Progress, progress_bar
from rootfem.errors import InputError, SolverError, check_number, collect_warnings
from rootfem.models.run.result import Result, State
from rootfem.parallel import on_all, on_root
from rootfem.scheme.accuracy import Inaccurate
from rootfem.store import results
from rootfem.store.checkpoint import CHECKPOINT, Interrupted, StopRequest, write_checkpoint
from rootfem.tabular import TIME, Array, Summary, Table

_SECONDS_HELD = 0.03
"""Rows wait this long to be written together."""


def run_case(
    case: CaseLike,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    comm: Any = None,
) -> Result:
    """Do what `rootfem run` does, and return the result as `load` gives it, in the case's units.

    A SolverError's `result` holds what was stored before it.

    Args:
        case: A case file, a folder that holds one, the name of an example, or a dict with a case's content.
        out: The result folder, by default ./NAME-results.
        overrides: Changes to the case by dotted key, such as {"soil.n": 1.4}. None removes a key.
        report: Whether to write report.html and its figures.
        resume: Whether to go on from the last checkpoint.
        overwrite: Whether to replace an earlier result. A file that rootfem did not write, or that you have
            edited, is never replaced.
        checkpoint_seconds: The wall time between checkpoints (s).
        comm: The MPI communicator, by default COMM_WORLD.
    """
    comm = comm or world()
    with collect_warnings() as warned:
        checked = on_all(comm, lambda: read_case(case, overrides))
    run = CaseRun(checked, out, comm, report, resume, overwrite, checkpoint_seconds, warned=warned)
    try:
        run.execute()
    except SolverError as error:
        error.result = _stored(run) if run.summary else None
        raise
    return _stored(run)


def _stored(run: "CaseRun") -> Result:
    """The result on every rank. It is sent in parts, since a pickle of the whole would read its grids."""
    return Result(**on_root(run.comm, lambda: vars(results.load(run.path))))


def world() -> Any:
    from mpi4py import MPI

    return MPI.COMM_WORLD


def solve_steady(model: Any) -> Result:
    return model.steady() if hasattr(model, "steady") else model.run()


class CaseRun(RunFolder):
    """One run of a case. All ranks call `execute`, and all get the same `summary` or the same error."""

    def execute(self) -> None:
        check_number("checkpoint_seconds", self.seconds, at_least=0)
        if self.resume and self.overwrite:
            raise InputError("resume", "keeps the earlier result and overwrite deletes it; choose one.")
        try:
            self.summary = self._on_root(self._inspect)
            if self.summary is None:
                with progress_bar(self.case.name, self.comm.rank == 0) as progress:
                    self._solve(progress)
            else:
                if self.case.until is not None and self._on_root(lambda: self._amended):
                    self._check_meaning(self.case.make(self.comm), self.case.until)
                self._on_root(lambda: self._folder.open())
            self._add_report()
        except SolverError:
            if self.summary:
                self._add_report()
            raise
        finally:
            if hasattr(self, "_writer"):
                self._writer.close()
                self._folder.close()

    def _solve(self, progress: Progress) -> None:
        with collect_warnings(self.warned):
            model = self.case.make(self.comm)
        self._of_inputs = set(self.warned)
        if self.case.until is not None:
            self._march(model, self.case.until, progress)
            return
        try:
            with self.case.own_terms(), collect_warnings(self.warned):
                result = solve_steady(model)
        except Inaccurate as error:
            error.result.summary |= {"status": "failed", "message": str(error)}
            self._store(error.result)
            raise
        self._store(result)

    def _store(self, result: Result) -> None:
        self._add_warnings(result.summary)
        grids = result.grids()
        self._on_root(lambda: self._start(results.result_files(result.tables, grids, False, self.report)))
        self.summary = self._on_root(lambda: results.store(self._writer, result, grids))
        self._on_root(lambda: self._folder.seal())

    def _add_warnings(self, summary: Summary) -> Summary:
        summary["warnings"] = list(dict.fromkeys([*self.warned, *summary.get("warnings", ())]))
        if left_out := dict(self.case.schema).get("left_out"):
            summary["left_out"] = left_out
        return summary

    def _march(self, model: Any, until: float, progress: Progress) -> None:
        if (restart := self._on_root(self._restart)) is not None:
            self._check_meaning(model, float(restart["time"]))
        unit, label = self.case.units.factor(TIME), self.case.units.time
        state: State | None = None
        recorded, due, written = True, time.monotonic() + self.seconds, -math.inf
        try:
            with StopRequest() as stop, self.case.own_terms():
                for mesh, step in self._steps(model, until, restart):
                    state, recorded = step, step.is_output
                    if step.is_record or step.is_sample:
                        self._record(step, step.is_output, step.is_record, step.is_sample)
                    now = (
                        f"{step.time / unit:.6g} of {until / unit:.6g} {label}"
                        + f", on finer mesh {mesh}" * (mesh > 0)
                    )
                    progress(step.time / until, now)
                    clock = time.monotonic()
                    asked = stop.number, clock >= due, clock >= written + _SECONDS_HELD
                    if self.comm.size > 1:
                        asked = tuple(map(max, zip(*self.comm.allgather(asked), strict=True)))
                    number, keep, write = asked
                    if write:
                        self._write(step)
                        written = time.monotonic()
                    if (number or keep) and step.time < until * (1 - 1e-9):
                        self._checkpoint(step, "interrupted" if number else "running")
                        due = time.monotonic() + self.seconds
                        if number:
                            raise Interrupted(number, f"Stopped at {now}. Add --resume to go on from there.")
        except SolverError as error:
            if state is not None:
                if not recorded:
                    self._record(state, output=True, row=not state.is_record)
                self._finish(state, "failed", str(error))
            raise
        assert state is not None
        self._finish(state, "complete")

    def _steps(
        self, model: Any, until: float, restart: dict[str, Array] | None
    ) -> Iterator[tuple[int, State]]:
        """The states on each mesh that is tried, with its number. The folder holds only the latest's."""
        for mesh, attempt in enumerate(
            model.attempts(until, self.case.outputs, restart=restart, history=False)
        ):
            for count, state in enumerate(attempt):
                if not count:
                    self._rows: list[list[float]] = []
                    self._tables: dict[str, list[Table]] = {}
                    if mesh:
                        self.warned[:] = [text for text in self.warned if text in self._of_inputs]
                        self._on_root(self._start_afresh)
                    else:
                        self._take_folder(state, restart is not None)
                yield mesh, state

    def _record(self, state: State, output: bool, row: bool = True, sample: bool = False) -> None:
        if row:
            self._rows.append(state.values())
        due = (state.samples() if sample else {}) | (state.tables() if output else {})
        for name, table in due.items():
            self._tables.setdefault(name, []).append(table)
        if output:
            grids = state.grids()
            self._on_root(lambda: self._writer.add_grids(state.time, grids), share=False)

    def _write(self, state: State) -> None:
        """Write the rows that are held back."""
        tables = {"series": state.series(self._rows)} if self._rows else {}
        tables |= {name: Table.stack(parts) for name, parts in self._tables.items()}
        self._rows, self._tables = [], {}

        def write() -> None:
            for name, table in tables.items():
                self._writer.add_rows(name, table)
            self._writer.flush()

        self._on_root(write, share=False)

    def _checkpoint(self, state: State, status: str) -> None:
        self._write(state)
        with warnings.catch_warnings(action="ignore"):  # what is said of totals so far is soon out of date
            arrays, summary = state.checkpoint(), self._add_warnings(state.summary())
        # A resumed run reads its inputs again, but does not repeat the steps that drew a warning.
        of_steps = [
            text for text in self.warned + getattr(state, "warnings", []) if text not in self._of_inputs
        ]

        def write() -> None:
            write_checkpoint(
                self._folder.claim(CHECKPOINT),
                arrays,
                self._writer.mark() | {"warnings": list(dict.fromkeys(of_steps))},
            )
            self._writer.write_summary(summary, status)
            if status == "interrupted":
                self._folder.seal()

        self._on_root(write, share=False)

    def _finish(self, state: State, status: str, message: str | None = None) -> None:
        self._write(state)
        summary, lists = self._add_warnings(state.summary()), state.lists()

        def write() -> Summary:
            for name, table in lists.items():
                self._writer.add_rows(name, table)
            results.write_totals(self._writer, summary)
            self._writer.mark()
            stored = self._writer.write_summary(summary, status, message)
            self._folder.remove([CHECKPOINT])
            self._folder.seal()
            return stored

        self.summary = self._on_root(write)
