"""The CSV files that rootfem writes: UTF-8, commas, a unit in each heading, and empty cells for no value."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import orjson

from rootfem.errors import InputError
from rootfem.tabular import Array, Dimension, Table

Columns = dict[str, tuple[Dimension, str]]
"""Each column's dimension, and its kind: "number", "integer", "text", "date" (to the second) or "day"."""

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_ROWS_AT_ONCE = 20_000
_DATES = {"date": "datetime64[s]", "day": "datetime64[D]"}
_NUMERIC = ("number", "integer")
_LARGEST = sys.float_info.max
_POWERS = np.array([float(10**k) for k in range(23)])
"""Those of ten that floats hold exactly."""


def columns_of(table: Table) -> Columns:
    return {name: (d, _kind(table[name].dtype)) for name, d in table.dimensions.items()}


def _kind(dtype: np.dtype) -> str:
    if dtype.kind == "M":
        return "day" if dtype == _DATES["day"] else "date"
    return {"f": "number", "i": "integer", "u": "integer", "b": "integer"}.get(dtype.kind, "text")


def header(columns: Columns, label: Callable[[Dimension], str]) -> str:
    names = [f"{name} ({label(d)})" if kind in _NUMERIC else name for name, (d, kind) in columns.items()]
    return _lines([map(_as_text, names)])


def rows(table: Table, columns: Columns, factor: Callable[[Dimension], float]) -> str:
    """The table's lines, with each number divided by the factor of its dimension."""
    plain = len(columns) > 1 and all(kind != "text" for _, kind in columns.values())  # nothing needs quotes
    cells = []
    for _, names in groupby(columns, lambda name: (plain and columns[name][1] in _NUMERIC) or name):
        group = [(table[name], *columns[name]) for name in names]
        values, _, kind = group[0]
        if kind == "text":
            cells.append([_as_text(str(value)) for value in values])
        elif kind in _DATES:
            dates, index = np.unique(values.astype(_DATES[kind], copy=False), return_inverse=True)
            texts = ["" if text == "NaT" else text.replace("T", " ") for text in np.datetime_as_string(dates)]
            cells.append([texts[k] for k in index.tolist()])
        else:
            text = _spelled(np.column_stack([numbers / factor(d) for numbers, d, _ in group]))
            if plain and len(group) == len(columns):
                return text
            cells.append(text.splitlines())
    lines = zip(*cells, strict=True)
    return "\n".join([*map(",".join, lines), ""]) if plain else _lines(lines)


def _spelled(numbers: Array) -> str:
    """The lines of a matrix, rounded to 15 digits, which hides the traces of a change of units.

    orjson spells numbers ten times as fast as Python does. It has no infinity, so the largest float stands
    in.
    """
    if not len(numbers):
        return ""
    with np.errstate(all="ignore"):
        digits = np.nan_to_num(14 - np.floor(np.log10(np.abs(numbers := numbers.astype(float)))))
        scale = _POWERS.take(digits.astype(int), mode="clip")
        rounded = np.where((digits >= 0) & (digits <= 22), np.rint(numbers * scale) / scale, numbers) + 0.0
    text = orjson.dumps(rounded.clip(-_LARGEST, _LARGEST).ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
    if not np.isfinite(numbers).all():
        text = text.replace(b"null", b"").replace(orjson.dumps(_LARGEST), b"inf")
    letters, width = np.frombuffer(text, np.uint8).copy(), numbers.shape[1]
    letters[0], letters[-1] = 0, ord(",")  # in place of the brackets. Zeros are dropped.
    ends = np.flatnonzero(letters == ord(","))
    letters[ends[width - 1 :: width]] = ord("\n")
    whole = ends[(letters[ends - 1] == ord("0")) & (letters[ends - 2] == ord("."))]
    letters[whole - 1] = letters[whole - 2] = 0
    return str(letters[letters != 0].data, "ascii")


def _lines(cells: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def _as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_MARKS) else text


def read_table(path: Path, columns: Columns, sieve: Callable[[Iterable[str]], Iterable[str]] = iter) -> Table:
    """A table that `header` and `rows` wrote, or the lines that pass a `sieve`. One cut short is left out."""
    parts: list[list[Array]] = [[] for _ in columns]
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = (line for line in file if line.endswith(("\n", "\r")))
            next(csv.reader(lines), None)
            reader = csv.reader(sieve(lines))
            while block := list(islice(reader, _ROWS_AT_ONCE)):
                by_column = zip(*block, strict=True)
                for part, (_, kind), cells in zip(parts, columns.values(), by_column, strict=True):
                    part.append(_parsed(cells, kind))
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}.") from None
    except (ValueError, csv.Error):
        raise InputError(str(path), "is damaged, or was changed after rootfem wrote it.") from None
    return Table(
        {
            name: (np.concatenate(part or [_parsed((), kind)]), (dimension[0], dimension[1]))
            for part, (name, (dimension, kind)) in zip(parts, columns.items(), strict=True)
        }
    )


def read_units(path: Path, columns: Columns) -> dict[str, str]:
    """The units of length and time that the headings were written in."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        headings = next(csv.reader(file), [])
    units = {"length": "cm", "time": "d"}
    for heading, ((length, time), kind) in zip(headings, columns.values(), strict=False):
        if kind in _NUMERIC:
            powers = sorted([(length, "length"), (time, "time")], key=lambda pair: pair[0] < 0)
            names = re.findall(r"[^\W\d]+", heading.rpartition("(")[2])
            units |= zip((which for power, which in powers if power), names, strict=False)
    return units


def _parsed(cells: tuple[str, ...], kind: str) -> Array:
    if kind == "text":
        return np.array([cell.removeprefix("'") for cell in cells], dtype=str)
    if kind in _DATES:
        return np.array(cells, dtype=_DATES[kind])
    numbers = np.array([float(cell or "nan") for cell in cells])
    whole = kind == "integer" and np.array_equal(numbers, numbers.round())
    return numbers.astype(int) if whole else numbers
