"""The numbers of a column, with what is wrong with each cell that has none."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rootfem.files.tables.headers import Column, unscaled
from rootfem.files.tables.numbers import parse_number
from rootfem.tabular import Array, Degrees

_MARKERS = {-9999.0, -9999.9, -9999.99, -99999.0, -32768.0}
_STATION_MARKERS = {-99.0, -99.9, -999.0, -999.9}
_AMOUNT_MARKERS = _STATION_MARKERS | {999.9, 9999.0, 9999.9, 99999.0}
_NO_VALUE = re.compile(
    r"|nan|<?na>?|#?n/a|null|none|m|missing|flagged|-+|[.?]|\*+|#[\w/]+[!?]", re.IGNORECASE
)
_TRACE = re.compile(r"t|tr\.?|trace|< ?0?[.,]\d+|0?[.,]?0*t", re.IGNORECASE)
MOST_DEW = 0.1
"""In cm: about the most that condenses in a night."""


@dataclass(frozen=True)
class Readings:
    """A column as numbers, which are NaN where a cell is at fault."""

    title: str
    cells: list[str]
    values: Array
    missing: Array
    """Whether each cell is empty, or says that it has no value. Other faults are mistakes."""
    causes: dict[int, str]
    dew: Array | None = None
    """The negative rates that were set to 0."""

    def cause(self, index: int | np.integer) -> str:
        return f"{self.title!r} {self.causes[int(index)]}"

    def times(self, factor: float | Array) -> Self:
        return replace(self, values=self.values * factor)

    def without(self, faulty: Array, rule: str) -> Self:
        """With a fault in each of the cells that break a rule."""
        causes = {int(index): f"is {self.cells[index]}, but {rule}." for index in np.flatnonzero(faulty)}
        values = np.where(faulty, np.nan, self.values)
        return replace(self, values=values, missing=self.missing & ~faulty, causes=self.causes | causes)

    def within(self, least: float, most: float, unit: str) -> Self:
        def rule(side: str, bound: float, sign: str) -> str:
            return f"cannot be {side} {bound:g} {unit}".removesuffix(" -") if bound else f"cannot be {sign}"

        low = self.without(self.values < least, rule("below", least, "negative"))
        return low.without(self.values > most, rule("above", most, "positive"))

    def without_dew(self, intervals: Array) -> Self:
        """With 0 for slightly negative rates. A column that is never positive has the wrong sign instead."""
        slight = (self.values < 0) & (self.values * np.minimum(intervals, 1) >= -MOST_DEW)
        if not np.any(self.values > 0) and slight.sum() > 2:
            return self
        return replace(
            self, values=np.where(slight, 0.0, self.values), dew=np.where(slight, self.values, 0.0)
        )


def read_cells(
    title: str, cells: list[str], column: Column, unit: str, mark: str | None, trace: float | None
) -> Readings:
    """`trace` is the number that stands for too little to measure, in a column that cannot be negative."""
    markers = _MARKERS | (_AMOUNT_MARKERS if column.amount else set())
    if column.knows or isinstance(column.dimension, Degrees):  # in tenths of a degree, -99 is a frost
        markers |= _STATION_MARKERS - ({-99.0} if unscaled(unit)[0] != 1 else set())
    numbers: dict[str, float] = {}
    causes: dict[str, str] = {}
    absent = set()
    for cell in set(cells):
        try:
            value = 0.0 if column.rain and cell and _TRACE.fullmatch(cell) else parse_number(cell, mark)
        except ValueError as error:
            causes[cell] = "failed the service's own check." if cell == "flagged" else str(error)
            if _NO_VALUE.fullmatch(cell):
                absent.add(cell)
            continue
        if value in markers:
            causes[cell] = f"is {cell}, which marks a missing value."
            absent.add(cell)
        elif abs(value) > 1e100:
            causes[cell] = f"is {cell}, which is too large."
        else:
            numbers[cell] = 0.0 if value == trace and column.at_least == 0 and not column.dew else value
    return Readings(
        title,
        cells,
        np.array([numbers.get(cell, np.nan) for cell in cells], float),
        np.array([cell in absent for cell in cells], bool),
        {index: causes[cell] for index, cell in enumerate(cells) if cell in causes},
    )
