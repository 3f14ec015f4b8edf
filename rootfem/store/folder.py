"""A result folder, and the manifest by which rootfem knows its own files in it from the user's.

The manifest's "files" names each file before it is written, and its "digests" has those that are whole.
Snapshots are too many to name one by one, so until they have digests their .pvd vouches for them.
"""

import fcntl
import json
import os
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from rootfem.errors import InputError
from rootfem.files.ownership import Record, check_replaceable, file_digest, objection
from rootfem.files.versions import FORMAT, check_format
from rootfem.files.writing import partial_path, replacing, writing
from rootfem.store.checkpoint import CHECKPOINT
from rootfem.store.migrations import migrate_manifest

MANIFEST = "manifest.json"
SUMMARY = "summary.json"
_SNAPSHOT = re.compile(r"(.+)_\d{6}\.vtu")


def write_json(path: Path, content: Any, indent: int | None = None) -> None:
    with replacing(path) as file:
        file.write(json.dumps(content, indent=indent, allow_nan=False).encode() + b"\n")


def read_json(path: Path) -> dict[str, Any]:
    """One of rootfem's own JSON files, of a format that this version reads."""
    try:
        content = json.loads(path.read_bytes())
        version = content["format"]
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(str(path), "is damaged, or was not written by rootfem.") from None
    check_format(str(path), version)
    return content


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_json(folder / MANIFEST)
    migrate_manifest(folder, manifest)
    if not all(isinstance(manifest.get(key), type(empty)) for key, empty in _empty_manifest().items()):
        raise InputError(str(folder / MANIFEST), "is damaged, or was not written by rootfem.")
    for name in (str(name) for key in ("files", "digests", "tables", "grids") for name in manifest[key]):
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
            raise InputError(str(folder / MANIFEST), f"is damaged: {name!r} is outside the folder.")
    return manifest


def _empty_manifest() -> dict[str, Any]:
    return {
        "format": FORMAT,
        "files": [],
        "digests": {},
        "tables": {},
        "grids": {},
        "summary": [],
        "case": {},
    }


class Folder:
    """The place that one process writes a result to. Nothing on disk changes before `open`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._lock: int | None = None
        self._claimed: set[str] = set()
        self.written: dict[str, str] = {}
        """Digests that were taken as the files were written, which spares `seal` reading them."""
        with writing(self.path):
            self._seen = self._manifest_text()
            self.holds_result = self._seen is not None
        self.manifest = read_manifest(self.path) if self.holds_result else _empty_manifest()

    def _manifest_text(self) -> bytes | None:
        return (self.path / MANIFEST).read_bytes() if (self.path / MANIFEST).exists() else None

    @property
    def is_unfinished(self) -> bool:
        return (self.path / CHECKPOINT).exists() or not (self.path / SUMMARY).exists()

    def record(self) -> Record:
        """All the files that rootfem wrote here."""
        names = [MANIFEST, *self.manifest["files"]]
        for grid in self.manifest["grids"]:
            series = self.path / f"{grid}.pvd"
            if series.name not in self.manifest["digests"] and series.is_file():
                # A run that was killed may have been writing one more.
                count = series.read_bytes().count(b"<DataSet ") + self.is_unfinished
                names += [snapshot_name(grid, index) for index in range(count)]
        return dict.fromkeys(names) | self.manifest["digests"]

    def check_free(self, names: list[str], overwrite: bool, advice: str = "") -> None:
        """Refuse an earlier result unless asked to overwrite it, and the user's own files always."""
        if self.holds_result and not overwrite:
            raise InputError(
                "out",
                f"{str(self.path)!r} holds an earlier result. "
                f"Choose another folder, or replace it with --overwrite{advice}.",
            )
        self.check_writable(names)

    def check_writable(self, names: Iterable[str]) -> None:
        """Refuse if writing these files would lose anything. A .pvd stands for all its snapshots too."""
        names = [MANIFEST, *names]
        for grid in [name.removesuffix(".pvd") for name in names if name.endswith(".pvd")]:
            names += [snapshot_name(grid, 0), *self._named_as_snapshots(grid)]
        check_replaceable(self.path, names, self.record())

    def check_clearable(self, names: Iterable[str] = (), keep: Collection[str] = ()) -> None:
        """Refuse if deleting the earlier result, and then writing `names`, would lose anything."""
        self.check_writable(name for name in (*names, *self.record()) if name not in keep)

    def may_write(self, name: str) -> bool:
        return objection(self.path, name, self.record()) is None

    def open(self) -> None:
        """Make the folder, and keep other runs out of it until `close`."""
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InputError("out", f"another run is writing to {str(self.path)!r}.") from None
        except OSError:
            pass  # some cluster file systems have no locks
        if self._manifest_text() != self._seen:
            self.close()
            raise InputError("out", f"another run has just written to {str(self.path)!r}.")
        with writing(self.path):
            for name in self.manifest["files"]:  # a run that was killed may have been writing one
                if name not in self.manifest["digests"] and objection(self.path, name, {name: None}) is None:
                    partial_path(self.path / name).unlink(missing_ok=True)

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def clear(self, keep: Sequence[str] = (), **entries: Any) -> None:
        """Delete the earlier result's files but `keep`, and no others. The new manifest has the `entries`."""
        self.remove([name for name in self.record() if name not in (MANIFEST, *keep)])
        self.manifest = (
            _empty_manifest() | {key: self.manifest[key] for key in ("files", "digests")} | entries
        )
        self.save_manifest()

    def remove(self, names: Iterable[str]) -> None:
        """Delete those that are rootfem's, or none if any has changed. The caller saves the manifest."""
        record = self.record()
        own = {name for name in names if name in record}
        check_replaceable(self.path, sorted(own), record)
        # The summary and checkpoint go first, so that what a crash leaves is not taken for a result,
        # and a .pvd outlasts the snapshots that it vouches for.
        for name in sorted(own, key=lambda name: (name not in (SUMMARY, CHECKPOINT), name.endswith(".pvd"))):
            (self.path / name).unlink(missing_ok=True)
            self.manifest["digests"].pop(name, None)
            self.manifest["tables"].pop(name.removesuffix(".csv"), None)
        self.manifest["files"] = [name for name in self.manifest["files"] if name not in own]
        self._claimed -= own
        for parent in sorted({(self.path / name).parent for name in own} - {self.path}, reverse=True):
            with suppress(OSError):
                parent.rmdir()

    def claim(self, name: str) -> Path:
        """The path of a file that is about to be written, after noting it as rootfem's own."""
        path = self.path / name
        if name not in self._claimed:
            self.check_writable([name])
            self._claimed.add(name)
            self.manifest["digests"].pop(name, None)
            self.manifest["files"] += [name] * (name not in self.manifest["files"])
            self.save_manifest()
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def seal(self) -> None:
        """Take the digests of the files claimed so far, which must be whole, so that an edit is noticed."""
        record, names = self.record(), sorted(self._claimed - {CHECKPOINT})  # nobody edits a checkpoint
        for grid in self.manifest["grids"]:
            if f"{grid}.pvd" in names:
                names += [name for name in self._named_as_snapshots(grid) if record.get(name, "") is None]
        whole = {
            name: self.written.get(name) or file_digest(self.path / name)
            for name in names
            if name in self.written or (self.path / name).is_file()
        }
        self.written.clear()
        self.manifest["digests"] |= whole
        self.manifest["files"] = [
            name for name in self.manifest["files"] if name in whole or name not in names
        ]
        self._claimed.clear()
        self.save_manifest()

    def save_manifest(self) -> None:
        write_json(self.path / MANIFEST, self.manifest)

    def snapshots(self, grid: str) -> list[str]:
        """Those that rootfem wrote, in order. If their .pvd is lost, any file with such a name may be one."""
        record, found = self.record(), self._named_as_snapshots(grid)
        return [name for name in found if name in record] or found

    def _named_as_snapshots(self, grid: str) -> list[str]:
        found = (path.name for path in (self.path / "fields").glob("*.vtu"))
        return sorted(f"fields/{name}" for name in found if (m := _SNAPSHOT.fullmatch(name)) and m[1] == grid)


def snapshot_name(grid: str, index: int) -> str:
    return f"fields/{grid}_{index:06d}.vtu"
