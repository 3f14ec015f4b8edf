"""A job's record of its finished runs, from which it resumes.

Each rank appends a line of JSON to a file of its own as a run ends, so a kill loses only those under way.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rootfem.errors import InputError, warn
from rootfem.store.folder import Folder

_PLACE = "finished/"


def journal_name(rank: int) -> str:
    return f"{_PLACE}{rank}.jsonl"


def journals(folder: Folder) -> list[str]:
    return [name for name in folder.manifest["files"] if name.startswith(_PLACE)]


def journal_entries(folder: Folder) -> Iterator[tuple[str, dict[str, Any]]]:
    """The entries of all ranks, with their keys. A line that a crash cut short is left out."""
    for path in (folder.path / name for name in journals(folder)):
        try:
            with path.open("rb") as lines:
                for line in lines:
                    with suppress(ValueError, AttributeError):
                        yield from json.loads(line).items()
        except FileNotFoundError:
            continue
        except OSError as error:
            raise InputError(str(path), f"cannot be read: {error.strerror}.") from None


def read_journals(folder: Folder) -> dict[str, dict[str, Any]]:
    return dict(journal_entries(folder))


class Journal:
    """The file of one rank. If it cannot be written to, the runs go on, unless their result `needed` it."""

    def __init__(self, folder: Path, rank: int, needed: bool = False) -> None:
        self._needed = needed
        self._path: Path | None = folder / journal_name(rank)

    def add(self, key: str, entry: dict[str, Any]) -> None:
        if self._path is None:
            return
        try:
            os.makedirs(self._path.parent, exist_ok=True)
            with self._path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps({key: entry}))  # the break comes first, to end a torn line
        except OSError as error:
            if self._needed:
                raise InputError("out", f"{self._path} cannot be written: {error.strerror}.") from None
            warn(f"{self._path} cannot be written ({error.strerror}), so a resumed sweep would repeat runs.")
            self._path = None
