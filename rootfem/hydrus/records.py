"""HYDRUS's input files are read as Fortran reads them: by position, with headings skipped unread."""

import os
import re
from pathlib import Path
from typing import Any

from rootfem.errors import InputError
from rootfem.files.text import read_text

MAX_BYTES = 100_000_000
MAX_COUNT = 1_000_000
"""Of nodes, records, print times and the like."""
UNMARKED = 2
"""The version of projects from before the line Pcp_File_Version."""
VERSIONS = (UNMARKED, 3, 4, 5)

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.ASCII | re.IGNORECASE)
_FLAGS = {"t": True, "true": True, "f": False, "false": False}


def find(folder: Path, name: str) -> Path:
    """The file of that name, in any letter case."""
    try:
        found = sorted(entry for entry in os.listdir(folder) if entry.upper() == name)
    except (OSError, ValueError) as error:
        raise InputError(
            str(folder), f"is not a project folder: {getattr(error, 'strerror', error)}."
        ) from None
    if not found:
        raise InputError(str(folder), f"has no {name}.")
    if len(found) > 1 and name not in found:
        raise InputError(str(folder), f"has both {found[0]} and {found[1]}; remove one.")
    return folder / found[0]


def numbered(name: str, count: int) -> str:
    """The names of a field that each solute has."""
    return " ".join(f"{name}{k}" for k in range(1, count + 1))


class Records:
    """A cursor over the lines of one file. Its errors name the file, the line and the field."""

    def __init__(self, folder: Path, name: str, default_version: int) -> None:
        self.path = find(folder, name)
        self._lines = read_text(self.path, field=str(self.path), max_bytes=MAX_BYTES).rstrip().split("\n")
        if self._lines == [""]:
            raise InputError(str(self.path), "the file is empty.")
        self.line = 0
        """The number of the last line read."""
        self._seen: dict[str, int] = {}
        marked = re.match(r"\s*Pcp_File_Version\s*=\s*(\d{1,4})", self._lines[0], re.IGNORECASE)
        version = int(marked[1]) if marked else default_version
        if version not in VERSIONS:
            raise InputError(str(self.path), f"line 1: it has file version {version}; 2 to 5 are read.")
        self.version = version
        self.line = int(bool(marked))

    def error(self, cause: str, field: str = "") -> InputError:
        """An error at the line where `field` was read, or else at the last line read."""
        return InputError(str(self.path), f"line {self._seen.get(field, self.line)}: {cause}")

    def unsupported(self, what: str, field: str) -> InputError:
        return self.error(f"{what} ({field}) would change the water flow, and is not supported.", field)

    def peek(self) -> str | None:
        return self._lines[self.line].strip() if self.line < len(self._lines) else None

    def skip_blank(self) -> None:
        while self.peek() == "":
            self.line += 1

    def text(self, what: str = "a heading") -> str:
        line = self.peek()
        if line is None:
            raise self.error(f"the file ends where {what} should follow.")
        self.line += 1
        return line

    def block(self, letter: str, subject: str = "") -> None:
        """Move past the title of a block, over any blocks before it that are not needed."""
        title = re.compile(rf"[\s*]*BLOCK\s+{letter}\b[\s:]*{subject}", re.IGNORECASE)
        self.line = next(
            (i for i in range(self.line, len(self._lines)) if title.match(self._lines[i])), self.line
        )
        self.text(f"block {letter}")

    def words(self, what: str) -> list[str]:
        """The values on the next line that has any. "3*0" stands for three zeros."""
        self.skip_blank()
        words: list[str] = []
        for word in self.text(what).replace(",", " ").split():
            repeated = re.fullmatch(r"([1-9][0-9]{0,2})\*(.+)", word) if "*" in word else None
            words += [repeated[2]] * int(repeated[1]) if repeated and len(words) < MAX_COUNT else [word]
        return words

    def value(self, name: str, word: str) -> Any:
        """A name's last letter says what it is: "?" for a flag, "#" for a count or code, or else a number."""
        field = name.rstrip("?#")
        self._seen[field] = self.line
        if name.endswith("?"):
            if (flag := _FLAGS.get(word.strip(".").lower())) is None:
                raise self.error(f"{field} must be t or f, not {word[:30]!r}.")
            return flag
        number = float(word.lower().replace("d", "e")) if len(word) < 60 and _NUMBER.fullmatch(word) else None
        if number is None or abs(number) > 1e38:  # HYDRUS works in single precision
            raise self.error(f"{field} must be a number, not {word[:30]!r}.")
        if name.endswith("#") and (number % 1 or abs(number) > MAX_COUNT):
            raise self.error(f"{field} must be a whole number up to {MAX_COUNT:,}, not {word[:30]}.")
        return int(number) if name.endswith("#") else number if abs(number) > 1e-38 else 0.0

    def row(self, names: str, optional: str = "") -> dict[str, Any]:
        """The values of one line. Those that are `optional` are left out if the line ends before them."""
        required = names.split()
        words = self.words(required[0].rstrip("?#"))
        pairs = zip([*required, *optional.split()], words, strict=False)
        values = {name.rstrip("?#"): self.value(name, word) for name, word in pairs}
        if len(words) < len(required):
            raise self.error(f"{required[len(words)].rstrip('?#')} is missing.")
        return values

    def headed(self, names: str, optional: str = "") -> dict[str, Any]:
        """The values of the line below a heading."""
        self.text()
        return self.row(names, optional)

    def series(self, name: str, count: int) -> list[Any]:
        """Values that may run over several lines."""
        values: list[Any] = []
        while len(values) < count:
            values += [self.value(name, word) for word in self.words(name.rstrip("#"))[: count - len(values)]]
        return values
