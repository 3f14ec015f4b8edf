"""The folder of a map, a sensitivity analysis or an ensemble, and the journal from which it resumes.

Each member is recorded in `finished/` as it ends. With `--resume`, those that were complete are not solved
again, on any number of workers. A case or a file that has changed since is refused.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from rootfem._version import __version__
from rootfem.commands.executor import Executor, Lost
from rootfem.commands.outcomes import Outcome
from rootfem.display.progress import progress_bar
from rootfem.errors import InputError, warn
from rootfem.files.memory import remembering
from rootfem.files.units import Units
from rootfem.files.versions import FORMAT
from rootfem.files.writing import replacing, writing
from rootfem.models.run.result import Result
from rootfem.parallel import on_all, on_root
from rootfem.store import results
from rootfem.store.checkpoint import Interrupted, StopRequest
from rootfem.store.folder import SUMMARY, Folder
from rootfem.store.journal import Journal, journal_entries, journal_name, journals
from rootfem.store.writer import Writer
from rootfem.tabular import Summary, Table

Task = tuple[str, Any]
"""A member's name in the journal, and what its worker needs."""


class Job:
    """All ranks make one, and call `solve` and then `finish`. `files` are those that it will write."""

    def __init__(
        self,
        command: str,
        name: str,
        out: str | os.PathLike[str] | None,
        fingerprint: Mapping[str, str],
        files: Sequence[str],
        comm: Any,
        resume: bool,
        overwrite: bool,
    ) -> None:
        if resume and overwrite:
            raise InputError("resume", "keeps the earlier result and overwrite deletes it; choose one.")
        self.command, self.name, self.comm, self._resume = command, name, comm, resume
        self.path = Path(f"{name}-{command}" if out is None else out)
        self._fingerprint = {"the command": command, **fingerprint}
        names = [SUMMARY, *files, *map(journal_name, range(comm.size))]
        with writing(self.path):
            self.folder: Folder = on_root(comm, lambda: Folder(self.path), share=False)
            on_root(comm, lambda: self._inspect(names, overwrite))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.folder is not None:
            self.folder.close()

    def _inspect(self, names: list[str], overwrite: bool) -> None:
        folder, before = self.folder, self.folder.manifest.get("job")
        folder.check_free(names, overwrite or self._resume, ", or go on with --resume" * bool(before))
        folder.check_clearable()
        if self._resume and folder.manifest["files"]:
            now = self._fingerprint
            changed = [key for key in now | (before or {}) if now.get(key) != (before or {}).get(key)]
            if changed:
                cause = (
                    f"{changed[0]} is not as in {str(self.path)!r}. Undo that, or start again with "
                    "--overwrite."
                )
                raise InputError("resume", cause)

    def _reserve(self) -> set[str]:
        """Take the folder, and return the members that are complete."""
        folder = self.folder
        folder.open()
        if not self._resume:
            folder.remove(journals(folder))
        folder.manifest["job"] = self._fingerprint
        own = map(journal_name, range(self.comm.size))
        folder.manifest["files"] += [name for name in own if name not in journals(folder)]
        folder.save_manifest()
        return {name for name, outcome in self.outcomes() if outcome.status == "complete"}

    def solve(
        self, work: Callable[[Task, StopRequest], Outcome], tasks: Iterable[Task], count: int, workers: Any
    ) -> None:
        comm, journal = self.comm, Journal(self.path, self.comm.rank, needed=True)
        with Executor(comm, workers) as executor:
            with writing(self.path):
                done = on_root(comm, self._reserve)
            with StopRequest() as stop, remembering(), progress_bar(self.name, comm.rank == 0) as progress:

                def each() -> None:
                    waiting = (task for task in tasks if task[0] not in done)
                    for k, (task, outcome) in enumerate(
                        executor.run(work, waiting, count - len(done), stop), 1
                    ):
                        if isinstance(outcome, Lost):
                            outcome = Outcome("failed", outcome.message)
                        if outcome.status != "not run":
                            journal.add(task[0], vars(outcome) | {"inputs": {}, "files": {}})
                        solved = min(len(done) + k * comm.size, count)
                        progress(solved / count, f"run {solved:,} of at most {count:,}")

                on_all(comm, each)
        if number := max(comm.allgather(stop.number)):
            raise Interrupted(number, "Stopped. The runs so far are kept: add --resume to go on from there.")

    def outcomes(self) -> Iterator[tuple[str, Outcome]]:
        """On rank 0, one by one. A member that was tried again comes more than once."""
        for name, entry in journal_entries(self.folder):
            try:
                yield name, Outcome.from_json(entry)
            except (TypeError, ValueError, AttributeError, IndexError):
                continue  # a damaged entry

    def finish(self, conclude: Callable[[], None], report: Callable[[Result], Any] | None) -> Result:
        """Rank 0 calls `conclude`, which is to `clear` and `store`. `report` gives a page and pictures."""

        def work() -> dict[str, Any]:
            with writing(self.path):
                conclude()
                self.folder.seal()
                result = results.load(self.path)
                if report:
                    self._write_report(*report(result))
            return vars(result)

        result = Result(**on_root(self.comm, work))
        for message in result.summary["warnings"]:
            warn(message)
        return result

    def clear(self) -> None:
        self.folder.clear(
            keep=journals(self.folder), job=self._fingerprint, balance={"lines": [], "remark": ""}
        )

    def store(self, summary: Summary, tables: Mapping[str, Table], units: Units) -> None:
        """Both are in cm and days."""
        first = {"format": FORMAT, "version": __version__, "command": self.command}
        whole = Summary(first | summary)
        whole.dimensions = summary.dimensions
        with closing(Writer(self.folder, units)) as writer:
            for name, table in tables.items():
                writer.add_rows(name, table)
            writer.mark()
            writer.write_summary(whole, "complete")

    def _write_report(self, page: str, pictures: Mapping[str, bytes]) -> None:
        files = {f"figures/{name}.png": png for name, png in pictures.items()}
        for name, content in (files | {results.REPORT: page.encode()}).items():
            with replacing(self.folder.claim(name)) as file:
                file.write(content)
        self.folder.seal()


def failure_warnings(messages: Sequence[str], count: int, total: int, what: str) -> list[str]:
    return (
        [f"{count:,} of {total:,} {what} failed, and are left out. In the first: {messages[0]}"] * bool(count)
        if messages
        else []
    )
