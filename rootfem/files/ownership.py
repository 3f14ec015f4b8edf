"""The one rule by which rootfem deletes or replaces a file: only if it wrote that file, and it is unchanged.

Every writer checks all its files before it touches any. What rootfem wrote is known from a record of digests.
A result folder keeps that in its manifest, and other output in a stamp: a comment at the end of its main
file.

The rule holds for every command, and for `save`, `import_hydrus` and `write_rsml`. Any other file in the way
is refused by name before anything is touched, and `--overwrite` does not change that. Files that are not in
the way stay where they are.

- An earlier result is replaced only with `--overwrite`, and only once the new run has begun. A sweep waits
  for its first valid run.
- If you have edited a result's `case.toml` or `inputs/`, and run that case into the same folder, the edited
  files stay as they are.
- If a file of yours has the name of a report's figure, it stays, and the figure is only in `report.html`.
- A file or subfolder of the result that is a symbolic link is refused. The result folder itself may be a
  link.
- A folder that another run is writing to is refused.

The files of release 0.1.0 have no stamp, so such a file is kept as `NAME.old`. In a result of that release,
or of a run that was killed, an edit is noticed only in `case.toml` and `inputs/`.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from rootfem.errors import InputError, warn
from rootfem.files.writing import replacing, writing

Record = Mapping[str, str | None]
"""The files that rootfem wrote in a folder, each with its digest, or None if no digest was taken."""

_STAMP_WORDS = "Checksums, by which rootfem notices edits:"
_STAMP = re.compile(rb"^[^\n\w]*%s((?: \S+=[0-9a-f]{16})+)[^\n\w]*\n?" % _STAMP_WORDS.encode(), re.MULTILINE)
_ITSELF = "this"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


new_digest = hashlib.sha256


def spelled_digest(digest: Any) -> str:
    return digest.hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return spelled_digest(hashlib.file_digest(file, new_digest))


def objection(folder: Path, name: str, record: Record) -> str | None:
    """Why the file `name` in a folder may be neither written nor deleted, or None if it may."""
    path, parts = folder / name, PurePosixPath(name)
    if parts.is_absolute() or ".." in parts.parts:
        return f"does not contain {name}"
    for part in [*reversed(parts.parents[:-1]), parts]:
        if (folder / part).is_symlink():
            return f"holds a link, {part}, and rootfem neither replaces links nor writes through them"
        if part != parts and (folder / part).exists() and not (folder / part).is_dir():
            return f"holds a file {part} that rootfem did not write, where it needs a folder"
    if not path.exists():
        return None
    if name not in record or not path.is_file():
        return f"holds a {name} that rootfem did not write"
    if record[name] is not None and record[name] != file_digest(path):
        return f"holds a {name} that has been changed since rootfem wrote it"
    return None


def check_replaceable(folder: Path, names: Iterable[str], record: Record, field: str = "out") -> None:
    """Refuse unless each of the files can be written or deleted with no loss to the user."""
    names = list(dict.fromkeys(names))
    with writing(folder, field):
        if folder.exists() and not folder.is_dir():
            raise InputError(field, f"{str(folder)!r} is a file, not a folder.")
        for name in names:
            if reason := objection(folder, name, record):
                raise InputError(field, f"{str(folder)!r} {reason}. Move it away, or choose another place.")
    for place in {(folder / name).parent for name in names}:
        nearest = next(path for path in (place, *place.absolute().parents) if os.path.exists(path))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            fault = f"{str(nearest)!r} is read-only" if nearest.is_dir() else "not a directory"
            raise InputError(field, f"cannot write to {str(folder)!r}: {fault}.")


class Stamped:
    """A text file that ends in the digests of itself and of the files that were written with it.

    `comment` is the form of a comment in that file, such as "# {}". Release 0.1.0 wrote no stamp, and its
    files are known by the text `signature` near their start. Since an edit to those can't be noticed, they
    are renamed, and not replaced.
    """

    def __init__(self, path: Path, comment: str, signature: str, field: str = "out") -> None:
        self.folder, self.name = path.parent, path.name
        self._comment, self._signature, self._field = comment, signature.encode(), field

    def check(self, companions: Iterable[str] = ()) -> Record:
        """Refuse if this file or any of the others may not be written. Returns the earlier record."""
        names = [self.name, *companions]
        with writing(self.folder, self._field):
            record = self._record(names)
        check_replaceable(self.folder, [*names, *record], record, self._field)
        return record

    def write(self, text: str, companions: Mapping[str, bytes] | None = None) -> None:
        """Write all the files or none, and delete earlier companions that are no longer needed."""
        files = dict(companions or {})
        record = self.check(files)
        digests = {_ITSELF: digest(text.encode())} | {name: digest(data) for name, data in files.items()}
        stamp = " ".join([_STAMP_WORDS, *(f"{name}={value}" for name, value in digests.items())])
        files[self.name] = f"{text}{self._comment.format(stamp)}\n".encode()
        with writing(self.folder, self._field):
            for name, known in record.items():
                path = self.folder / name
                if known is None and path.exists() and path.read_bytes() != files[name]:
                    spare = (path.with_name(f"{path.name}.old{number or ''}") for number in count())
                    kept = path.rename(next(other for other in spare if not os.path.lexists(other)))
                    warn(f"{path} may have been edited since rootfem wrote it, so it is kept as {kept.name}.")
                elif name not in files:
                    path.unlink(missing_ok=True)
            for name, content in files.items():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                with replacing(self.folder / name) as file:
                    file.write(content)

    def _record(self, names: list[str]) -> Record:
        path = self.folder / self.name
        if not path.is_file():
            return {}
        content = path.read_bytes()
        if not content:  # such as a temporary file that was made to be written to
            return {self.name: digest(content)}
        if not (stamp := _STAMP.search(content)):
            return dict.fromkeys(names) if self._signature in content[:500] else {}
        record = dict(entry.rsplit("=", 1) for entry in stamp[1].decode(errors="replace").split())
        written = record.pop(_ITSELF, "")
        unchanged = written == digest(content[: stamp.start()] + content[stamp.end() :])
        return {self.name: digest(content) if unchanged else written} | record
