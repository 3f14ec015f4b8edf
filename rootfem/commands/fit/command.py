"""Fits the keys that a case's [fit] table names to its observations, and runs the fitted case."""

import os
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.case import Case, CaseLike, read_source
from rootfem.case.fit import Fit
from rootfem.commands.executor import Executor, check_workers
from rootfem.commands.fit import folder as fit_folder
from rootfem.commands.fit.findings import Findings
from rootfem.commands.fit.members import Members, Problem, Trial
from rootfem.commands.fit.parameters import parameters_of
from rootfem.commands.fit.search import Descent, Search, starting_points
from rootfem.commands.fit.targets import Targets, period_of
from rootfem.commands.members import digest
from rootfem.commands.run import world
from rootfem.commands.save import add_report
from rootfem.display.progress import progress_bar
from rootfem.errors import InputError, RootfemWarning, SolverError, collect_warnings, warn
from rootfem.files.memory import remembering
from rootfem.files.writing import writing
from rootfem.models.run.refinement import Level
from rootfem.models.run.result import Result
from rootfem.parallel import on_all, on_root
from rootfem.store import results
from rootfem.store.checkpoint import Interrupted, StopRequest
from rootfem.store.folder import Folder
from rootfem.store.journal import Journal
from rootfem.tabular import Array

_STOPPED = "Stopped. The fit's runs so far are kept: add --resume to go on from there."


def fit(
    case: CaseLike,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    comm: Any = None,
    workers: Any = None,
) -> Result:
    """Do what `rootfem fit` does, and return the fitted run as `load` gives it, in the case's units.

    `summary["fit"][KEY]` has each `value` and `standard_error`.

    Args:
        case: A case file or a dict, with [observations] and a [fit] table.
        out: The folder, by default ./NAME-fit. It gets the fitted case as case.toml.
        overrides: Changes to the case by dotted key, such as {"fit.starts": 4}.
        report: Whether to write report.html and its figures.
        resume: Whether to go on with an interrupted fit, without solving its runs again.
        overwrite: Whether to replace an earlier result. A file that rootfem did not write, or that you have
            edited, is never replaced.
        comm: The MPI communicator, by default COMM_WORLD.
        workers: A number of processes, or a Dask client or its scheduler's address. By default a long job
            takes all cores.
    """
    if resume and overwrite:
        raise InputError("resume", "keeps the earlier result and overwrite deletes it; choose one.")
    comm = comm or world()
    with remembering():
        work = on_all(comm, lambda: _Work(case, dict(overrides or {}), out, comm, workers))
        work.do(report, resume, overwrite)
    result = Result(**on_root(comm, lambda: vars(results.load(work.path))))
    for message in result.summary["warnings"]:
        warn(message)
    return result


def fit_folder_of(case: CaseLike, out: str | os.PathLike[str] | None) -> Path:
    return Path(f"{read_source(case).name}-fit" if out is None else out)


class _Work:
    """One fit. All ranks call `do`."""

    def __init__(self, case: CaseLike, shared: dict[str, Any], out: Any, comm: Any, workers: Any) -> None:
        source = read_source(case)
        with warnings.catch_warnings(action="ignore"):  # the fitted run gives its own
            self.first: Case = source.case(shared)
        tables = dict(self.first.schema)
        if not tables.get("observations"):
            raise InputError("observations", "is missing: a fit needs a table [observations.NAME].")
        if tables.get("fit") is None:
            raise InputError("fit", 'is missing. Add a table [fit], with "soil.n" = { min = 1.1, max = 3 }.')
        self.options: Fit = tables["fit"]
        self.problem = Problem(source, shared, parameters_of(self.first, self.options.ranges))
        self.left_out = self.options.leave_out and period_of(self.first, self.options.leave_out)
        self.starts = starting_points(self.problem.parameters, self.options.starts, self.options.seed)
        self.path, self.comm, self.workers = fit_folder_of(case, out), comm, check_workers(workers)

    def do(self, report: bool, resume: bool, overwrite: bool) -> None:
        comm, parameters = self.comm, self.problem.parameters
        fingerprint = on_all(comm, self.first.fingerprint)
        fingerprint["the keys of fit"] = digest([[p.key, *p.also] for p in parameters])
        search = digest([list(map(repr, parameters)), repr(self.options.entries())])
        with writing(self.path):
            folder = on_root(comm, lambda: Folder(self.path), share=False)
            on_root(
                comm,
                lambda: fit_folder.check_free(folder, self.first, comm.size, report, resume or overwrite),
            )
            if resume and on_root(comm, lambda: fit_folder.is_finished(folder, fingerprint, search)):
                on_root(comm, lambda: _report(folder) if report else None)
                return
        with collect_warnings() as warned:
            targets, first = on_all(comm, self._first_run)
        try:
            with writing(self.path):
                known = on_root(
                    comm, lambda: fit_folder.reserve(folder, fingerprint, search, comm.size, resume)
                )
            findings, fitted = self._fit(targets, first, known)
        finally:
            if folder is not None:
                folder.close()
        if number := on_root(comm, lambda: self._run_fitted(findings, fitted, warned, report)):
            raise Interrupted(number, _STOPPED)

    def _first_run(self) -> tuple[Targets, tuple[Array, Trial]]:
        """It shows which measurements count, and finds what is wrong before the folder is touched."""
        errors: list[Exception] = []
        for position in self.starts[0]:
            try:
                found = self.problem.compare(position)
                break
            except (InputError, SolverError) as error:
                if isinstance(error, InputError) and not errors:
                    raise
                errors.append(error)
        else:
            raise errors[0]
        targets = Targets(found.tables, found.curves, self.left_out)
        if targets.count < (needed := len(self.problem.parameters)):
            where = "in the run and outside fit.leave_out" if self.left_out else "in the run"
            raise InputError(
                "fit", f"needs a measurement for each of its {needed} keys, but {targets.count} lie {where}."
            )
        self.problem = replace(self.problem, mesh=found.step_times.level)
        return targets, (position, Trial.of(found))

    def _fit(
        self, targets: Targets, first: tuple[Array, Trial], known: fit_folder.Entries
    ) -> tuple[Findings, Array]:
        """The findings, and what the fitted case simulates when it is run by itself.

        The search keeps the mesh of the first run. If the fitted case needs a finer one, it is made again.
        """

        def run(position: Array, mesh: Level | None = None) -> Any:
            try:
                return on_all(self.comm, lambda: replace(self.problem, mesh=mesh).compare(position))
            except KeyboardInterrupt as stopped:
                raise Interrupted(getattr(stopped, "number", 2), _STOPPED) from None

        findings, kept = self._search(targets, first, known), self.problem.mesh
        needed = (fitted := run(findings.best.position)).step_times.level
        if kept and needed.number and (not kept.number or needed.unknowns > 1.2 * kept.unknowns):
            self.problem = replace(self.problem, mesh=needed)
            findings = self._search(targets, (first[0], Trial.of(run(first[0], needed))), known)
            fitted = run(findings.best.position)
        return findings, Trial.of(fitted).simulated

    def _search(self, targets: Targets, first: tuple[Array, Trial], known: fit_folder.Entries) -> Findings:
        """The ranks form a team for each start, or share the starts out if those are more."""
        comm, count, (position, trial) = self.comm, len(self.starts), first
        known[self.problem.name(position)] = trial.to_json()
        teams = min(comm.size, count)
        team, turns = comm.Split(comm.rank % teams), range(comm.rank % teams, count, teams)
        own: dict[int, Descent] = {}
        try:
            with (
                Executor(team, self.workers) as executor,
                StopRequest() as stop,
                progress_bar(self.first.name, comm.rank == 0) as progress,
            ):
                journal = Journal(self.path, comm.rank)
                members = Members(self.problem, len(trial.simulated), executor, stop, journal, known)

                def tell(iteration: int, squares: float) -> None:
                    start = f"start {turns[len(own)] + 1} of {count}, " * (count > 1)
                    done = (len(own) + iteration / (iteration + 4)) / len(turns)  # the end is not known
                    progress(done, f"{start}iteration {iteration}, sum of squares {squares:.5g}")

                number = 0
                try:
                    for k in turns:
                        search = Search(members, targets, tell)
                        own[k] = search.descend(self.starts[k], self.options.max_iterations)
                except Interrupted as stopped:
                    number = stopped.number
                gathered = comm.allgather((own, members.runs, members.failures, number or stop.number))
        finally:
            team.Free()
        if number := max(number for *_, number in gathered):
            raise Interrupted(number, _STOPPED)
        shares, runs, failed, _ = zip(*gathered[:teams], strict=True)
        descents = [shares[k % teams][k] for k in range(count)]
        if not any(descent.path for descent in descents):
            raise SolverError(f"No start of the fit could be solved. {descents[0].message}")
        before = trial.simulated * (1 if np.array_equal(position, self.starts[0, 0]) else np.nan)
        failures = [failure for share in failed for failure in share]
        return Findings(self.problem, targets, self.first.units, descents, before, sum(runs), failures)

    def _run_fitted(self, findings: Findings, simulated: Array, warned: list[str], report: bool) -> int:
        """Returns the number of the signal that stopped it, or 0."""
        from mpi4py import MPI

        position = findings.best.position
        try:
            with warnings.catch_warnings(action="ignore", category=RootfemWarning), collect_warnings(warned):
                case = self.problem.case(position)
            warned = [*findings.warnings(simulated), *warned]
            run = fit_folder.FittedRun(case, self.path, MPI.COMM_SELF, report, overwrite=True, warned=warned)
            run.findings, run.simulated = findings, simulated
            run.execute()
        except KeyboardInterrupt as stopped:
            return getattr(stopped, "number", 2)
        return 0


def _report(folder: Folder) -> None:
    folder.open()
    with closing(folder):
        add_report(folder)
