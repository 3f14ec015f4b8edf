"""A pandas DataFrame or Series as rows of text, so that it is read by the same rules as a file.

pandas is never imported here: whoever has a frame has imported it.

It may stand for a file in `read_weather` and in a case that is a dict. Its index may hold the dates, its
units are in its column names, and messages count its rows from 0.
"""

import csv
import datetime
import functools
import hashlib
import io
import re
import sys
import tempfile
from pathlib import Path
from typing import Any


def is_frame(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def frame_rows(frame: Any) -> list[list[str]]:
    """The header and the rows. The index is a column too, unless it only counts the rows."""
    pandas = sys.modules["pandas"]
    series = isinstance(frame, pandas.Series)
    if series:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    columns = []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if isinstance(index, pandas.PeriodIndex):
            index = index.to_timestamp()
        if name is not None or index.dtype.kind not in "iu":
            columns.append(("time" if name is None and index.dtype.kind in "fm" else name or "", index))
        elif series:
            columns.append(("time", index))
    columns += frame.items()
    texts = []
    for name, values in columns:
        if isinstance(name, tuple):  # a second level of names is usually the units
            name = f"{name[0]} ({str(name[-1]).strip('()[]')})" if name[-1] != "" else name[0]
        if values.dtype.kind == "m":
            name, values = f"{name} (d)", values / pandas.Timedelta(days=1)
        absent = pandas.isna(values).tolist()
        texts.append([str(name), *("" if no else _text(v) for v, no in zip(values, absent, strict=True))])
    return [list(row) for row in zip(*texts, strict=True)]


def saved(frame: Any) -> Path:
    """A CSV file of the frame, named after its content, which lasts as long as the process."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(frame_rows(frame))
    data = text.getvalue().encode()
    path = scratch() / f"frame-{hashlib.sha256(data).hexdigest()[:8]}.csv"
    path.write_bytes(data)
    return path


def scratch() -> Path:
    """A folder that lasts as long as the process."""
    return Path(_folder().name)


@functools.cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="rootfem-")


def _text(value: object) -> str:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return f"{value:.0f}" if whole else value_text(value).strip()  # one gap turns integers into floats


def value_text(value: object) -> str:
    """A value of a frame or a workbook, spelled so that it can be read in one way only."""
    if isinstance(value, datetime.datetime):  # a workbook has fractions of a day, a little off the second
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, float):  # 1.2340 cannot be taken for a number in thousands, as 1.234 can
        text = repr(float(value))
        return text + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text))
    return "" if value is None else str(value)
