"""Many runs of one case, shared out over the workers, with one row of results for each."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

from rootfem.case import Case, CaseLike, read_source
from rootfem.case.base import Quantity
from rootfem.case.overrides import as_toml
from rootfem.case.values import time_or_date
from rootfem.commands.executor import Executor, Lost
from rootfem.commands.members import plan
from rootfem.commands.outcomes import Outcome, Sweep, days_within, tabulate
from rootfem.commands.run import world
from rootfem.commands.sweep_journal import fingerprint_of, finished, note
from rootfem.display.progress import progress_bar
from rootfem.errors import InputError, check_number, warn
from rootfem.files.memory import remembering
from rootfem.files.writing import writing
from rootfem.parallel import on_all, on_root
from rootfem.store.checkpoint import Interrupted, StopRequest
from rootfem.store.folder import Folder
from rootfem.store.journal import Journal, journal_name, journals
from rootfem.store.migrations import FIRST_RELEASE
from rootfem.store.writer import Writer
from rootfem.tabular import Table

_TABLE, _PLOT = "sweep.csv", "sweep.png"


def sweep(
    case: CaseLike,
    out: str | os.PathLike[str] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    scale: Mapping[str, Iterable[float]] | None = None,
    table: str | os.PathLike[str] | Sequence[Mapping[str, Any]] | None = None,
    at: Iterable[Any] = (),
    overrides: Mapping[str, Any] | None = None,
    plot: bool = True,
    overwrite: bool = False,
    comm: Any = None,
    resume: bool = False,
    workers: Any = None,
) -> Table:
    """Do what `rootfem sweep` does, and return the table of sweep.csv, in the case's units.

    Give one of `vary`, `scale` and `table`. Each run is solved on one rank, and no fields are written.

    Args:
        case: A case file, a folder that holds one, the name of an example, or a dict with a case's content.
        out: The folder, by default ./NAME-sweep.
        vary: Values by dotted key, of which every combination is run. They may have units, or be text.
        scale: Factors by dotted key (-). The case itself is run, and then each factor on each key in turn. A
            key may hold a number or a list of numbers.
        table: A file, a data frame or a list of dicts, with one run in each row.
        at: Times or dates at which the series joins the outputs, as in `uptake@30`.
        overrides: Changes to the case by dotted key, such as {"soil.n": 1.4}. None removes a key.
        plot: Whether to write sweep.png.
        overwrite: Whether to replace an earlier result. A file that rootfem did not write, or that you have
            edited, is never replaced.
        comm: The MPI communicator, by default COMM_WORLD.
        resume: Whether to solve only the runs that are not yet complete.
        workers: A number of processes, or a Dask client or its scheduler's address. By default a long job
            takes all cores.
    """
    if resume and overwrite:
        raise InputError("resume", "keeps the earlier result and overwrite deletes it; choose one.")
    comm = comm or world()
    source = on_all(comm, lambda: read_source(case))
    shared = dict(overrides or {})
    work = Sweep(source, shared, on_all(comm, lambda: plan(source, shared, vary, scale, table)))
    with warnings.catch_warnings(action="ignore"):  # each run gives its own
        first = on_all(comm, lambda: _first_valid(work))
    work.times = [_time(value, first) for value in at]
    path = sweep_folder(case, out)
    names = [_TABLE, *[_PLOT] * plot, *map(journal_name, range(comm.size))]
    with writing(path):
        folder = on_root(comm, lambda: Folder(path), share=False)
    try:
        with writing(path):
            done = on_root(comm, lambda: _inspect(folder, work, names, resume, overwrite))
            replaces = on_root(comm, lambda: folder.holds_result and not done)

        def reserve() -> None:
            with writing(path):
                on_root(comm, lambda: _reserve(folder, work, comm.size, done))

        with Executor(comm, workers) as executor:
            outcomes, stopped_by = _run_all(work, done, path, executor, reserve, replaces)
        found = tabulate(work, outcomes, first, scaled=scale is not None)
        with writing(path):
            on_root(comm, lambda: _store(folder, found, first, plot and bool(work.keys)))
    finally:
        if folder is not None:
            folder.close()
    if stopped_by:
        so_far = f"The runs so far are in {path / _TABLE}"
        raise Interrupted(stopped_by, f"Stopped. {so_far}. Add --resume to go on from there.")
    return found


def sweep_folder(case: CaseLike, out: str | os.PathLike[str] | None) -> Path:
    return Path(f"{read_source(case).name}-sweep" if out is None else out)


def _first_valid(work: Sweep) -> Case:
    """If no run is valid, as with a misspelt key, there is nothing to sweep."""
    errors = []
    for member in work.members:
        try:
            return work.case(member)
        except Exception as error:
            errors.append(error)
    raise errors[0]


def _time(value: Any, case: Case) -> Any:
    try:
        time = time_or_date(as_toml(value), case.schema.context)
    except InputError as error:
        raise InputError("at", error.cause) from None
    if case.until is None:
        raise InputError("at", "has no meaning in a steady solve.")
    if isinstance(time, Quantity):  # a date may lie in some of the runs, though not in the first
        check_number("at", time, at_least=0)
        days_within(time, case)
    return time


def _inspect(
    folder: Folder, work: Sweep, names: list[str], resume: bool, overwrite: bool
) -> dict[int, Outcome]:
    """Refuse an unusable folder, and return the runs that need no solving, by their places."""
    advice = ", or go on with --resume" if "sweep" in folder.manifest else ""
    folder.check_free(names, overwrite or resume, advice)
    folder.check_clearable()
    return finished(folder, work) if resume else {}


def _reserve(folder: Folder, work: Sweep, ranks: int, done: dict[int, Outcome]) -> None:
    folder.open()
    # Whatever else an earlier result has stays until the end: the case may be reading its inputs.
    renewed = folder.manifest.pop(FIRST_RELEASE, False) or not done
    folder.remove([_TABLE, _PLOT, *(journals(folder) if renewed else [])])
    folder.manifest["sweep"] = fingerprint_of(work)
    folder.manifest["files"] += [n for n in map(journal_name, range(ranks)) if n not in journals(folder)]
    folder.save_manifest()
    for index in done if renewed else ():  # their files may have been amended
        note(Journal(folder.path, 0), work.members[index], done[index])


def _run_all(
    work: Sweep,
    done: dict[int, Outcome],
    path: Path,
    executor: Executor,
    reserve: Callable[[], None],
    replaces: bool,
) -> tuple[list[Outcome], int]:
    """Every run's outcome, and the number of the signal that stopped the work, or 0.

    If the sweep `replaces` an earlier result, it does not `reserve` the folder until a run has proved valid.
    """
    comm = executor.comm
    count, journal = len(work.members), Journal(path, comm.rank)
    waiting = [index for index in range(count) if index not in done]
    own: dict[int, Outcome] = {}
    with StopRequest() as stop, remembering(), progress_bar(work.source.name, comm.rank == 0) as progress:

        def solved() -> Iterator[int]:
            tasks = ((index, work.members[index]) for index in waiting)
            for (index, _), found in executor.run(work.portable().numbered, tasks, len(waiting), stop):
                own[index] = Outcome("failed", found.message) if isinstance(found, Lost) else found
                ended = min(len(done) + len(own) * comm.size, count)
                progress(ended / count, f"run {ended} of {count}")
                yield index

        runs = solved()
        first = list(islice((index for index in runs if own[index].status != "invalid"), int(replaces)))
        if replaces:
            _check_started(comm.allgather((own, stop.number)), path)
        reserve()
        for index in chain(first, runs):
            if own[index].status == "complete":
                note(journal, work.members[index], own[index])
        gathered = comm.allgather((own, stop.number))
    known = done | {index: outcome for share, _ in gathered for index, outcome in share.items()}
    outcomes = [known.get(index) or Outcome() for index in range(count)]
    for message in list(dict.fromkeys(text for outcome in outcomes for text in outcome.warnings))[:10]:
        warn(message)
    return outcomes, max(number for _, number in gathered)


def _check_started(shares: list[tuple[dict[int, Outcome], int]], path: Path) -> None:
    outcomes = [outcome for share, _ in shares for outcome in share.values()]
    if any(outcome.status in ("complete", "failed") for outcome in outcomes):
        return
    kept = f"The earlier result in {path} is kept."
    if number := max(number for _, number in shares):
        raise Interrupted(number, f"Stopped. {kept}")
    raise InputError("sweep", f"every run is invalid. {kept} In the first, {outcomes[0].message}")


def _store(folder: Folder, table: Table, first: Case, plotted: bool) -> None:
    folder.clear(keep=journals(folder), sweep=folder.manifest["sweep"])
    with closing(Writer(folder, first.units, convert=False)) as writer:
        writer.add_rows("sweep", table)
        writer.mark()
    if plotted and "complete" in table["status"]:
        try:
            from rootfem.report.sweep import sweep_figure

            sweep_figure(table, first.units.label).savefig(folder.claim(_PLOT))
        except OSError:
            raise
        except Exception as error:
            warn(f"The table is stored, but its plot could not be made: {type(error).__name__}: {error}")
    folder.seal()
