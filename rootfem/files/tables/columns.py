"""Columns found by name, with their units, and read as numbers in cm and days.

Columns may come in any order, case, spacing or punctuation, and others are ignored. A name in brackets below
counts only if no column has a full name.

- In a table in time, the column `time`, `date`, `day` or `hour` may also be called datetime, timestamp,
  datum, elapsed, tAtm or (t). `day_of_year` may be doy, yday, jday, Julian day or (JD).
- One value in time or depth stands under the key that names the file, such as `demand`, or under (value).
- A profile has `depth`, or `top` and `bottom`, or z, which is negative downward.
- A water table's `depth` may be water table, groundwater level, level or gwl.
- `head` may be pressure head, matric potential, pore pressure or (h, psi). There may instead be `suction` or
  tension, or `pF`.
- `water_content` may be theta, θ, vwc, swc, soil moisture or (gravimetric water content, w).
- `temperature` may be soil temperature, temp, Tsoil or (T, TS).
- `bulk_density` may be dry density or (bd), and `conductivity` hydraulic conductivity or (K).
- An irrigation's `amount` may be irrigation, applied or (depth, and SWAP's IRDEPTH in mm), and there may be a
  `duration`. Its `efficiency` may be application efficiency, IrrEff, EFIR or (eff), and its `concentration`
  conc or IRCONC.
- A sweep's columns are keys of the case, such as `root.radius (mm)`. A cell may also be text, or a number
  with its own unit.
"""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rootfem.errors import InputError, check_choice, warn
from rootfem.files.tables import services
from rootfem.files.tables.dates import looks_like_date
from rootfem.files.tables.headers import (
    CUMULATIVE,
    Column,
    Hit,
    find,
    fits,
    key,
    legend_of,
    legend_unit,
    size_of,
    split_header,
    unscaled,
)
from rootfem.files.tables.numbers import is_number, marks_shown
from rootfem.files.tables.readings import Readings, read_cells
from rootfem.files.tables.sheets import Row, Sheet, Source, open_sheet, refuse
from rootfem.files.units import Units, degree_scale
from rootfem.physics.heat.temperature import COLDEST, HOTTEST, HOTTEST_MEAN, in_kelvins
from rootfem.physics.solutes.amounts import concentration_ratio
from rootfem.tabular import Array, Degrees, Kelvins, Table, unit_label

_FOOTER = re.compile(r"(grand )?(totals?|sum|summe|mean|average)\b", re.IGNORECASE)
_NUMBERS = re.compile(r"[-+\d][-+\d.,;:/\sTEe]*")
"""A row of data has letters only in its exponents and its dates."""
_WORD = re.compile(r"[^\W\d]")
_SAMPLE = 5000
"""The number of rows by which a layout is recognised."""


@dataclass(frozen=True)
class Unread:
    """A column that is not among those wanted."""

    title: str
    unit: str | None
    place: int


class Cells:
    """The wanted columns of a table, still as text, with the row number of each entry."""

    def __init__(
        self,
        path: Source,
        wanted: Mapping[str, Column],
        *,
        mapping: Mapping[str, str] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
    ) -> None:
        mapping = mapping or {}
        for name, header in mapping.items():
            check_choice("columns", name, wanted)
            if not isinstance(header, str) or not (
                key(header) or (header == "" and not wanted[name].required)
            ):
                raise InputError(f"columns.{name}", "must be the header of a column.")
        self.left_out = {name for name, header in mapping.items() if not header}
        self.mapping = {name: header for name, header in mapping.items() if header}
        self.wanted = {name: column for name, column in wanted.items() if mapping.get(name) != ""}
        known = [n for name, c in self.wanted.items() for n in (name, *c.synonyms, *c.symbols)]
        self._openings = tuple(key(split_header(name)[0]) for name in (*known, *self.mapping.values()))

        self.faults: dict[int, str] = {}
        table = self._arranged(open_sheet(path, self._score, sheet, self.faults))
        self.path, self.header, self.header_row = table.name, table.header, table.header_row
        self._delimiter = table.delimiter
        self._decimal = decimal if decimal is None else check_choice("decimal", decimal, (".", ","))
        top = list(itertools.islice(table.rows, _SAMPLE))
        self.layout = services.Service(own_names=True)
        if "date" in wanted:
            self.layout = services.recognise(table.header, table.above, [cells for _, cells in top])
        found = self._find([cells[0] for _, cells in top[:3]])
        self._rivals = {name: [table.header[i] for i, _ in hits] for name, hits in found.items()}
        places = {name: hits[0][0] for name, hits in found.items()}
        self.titles = {name: table.header[place] for name, place in places.items()}
        self.units = {name: hits[0][1] for name, hits in found.items()}
        self.unused = [cell for i, cell in enumerate(table.header) if cell and i not in places.values()]
        row_of_units = self._take_headings(top, places)
        self.others = [
            Unread(title, split_header(title)[1] or row_of_units[i] or None, i)
            for i, title in enumerate(table.header)
            if title and i not in places.values() and not self._is_unread(title)
        ]
        self.sample = top
        """The first rows, with all their cells."""
        self.next_table: list[str] = []
        """The header of a further table in the file."""
        self._gather(itertools.chain(top, table.rows), places)
        self._complete_units(table, places)

    def _arranged(self, table: Sheet) -> Sheet:
        """The table with one header above its rows. A reader of other layouts rearranges it here."""
        return table

    def _score(self, cells: list[str]) -> float:
        """How much a row looks like the header."""
        words = [cell for cell in cells if self.mapping or _WORD.search(cell)]
        if not self.mapping and all(map(_NUMBERS.fullmatch, words)):
            words = []
        if words and "date" in self.wanted and services.by_header(cells):
            return 100
        likely = [cell for cell in words if key(cell).startswith(self._openings)][:50]  # a quick sieve
        named: dict[int, float] = {}
        for name, column in self.wanted.items() if likely else ():
            for place, _ in find(likely, name, column, self.mapping.get(name)):
                # Titles often list what a station measures, so those names only break ties.
                named[place] = max(named.get(place, 0), 0.01 if column.knows else 1)
        # Among rows that name nothing, one of several cells is the best header to show in the message.
        return sum(named.values()) + min(sum(map(bool, cells)), 2) / 4

    def _find(self, first_cells: list[str]) -> dict[str, list[Hit]]:
        """The user's word counts first, then the service's names, and then the usual ones."""
        found = {name: find(self.header, name, self.wanted[name], own) for name, own in self.mapping.items()}
        chosen = {place for hits in found.values() for place, _ in hits}
        taken = chosen | {i for i, cell in enumerate(self.header) if self._is_unread(cell)}
        taken |= {place for name in self.layout.columns for place, _ in self.layout.find(self.header, name)}
        for name, column in self.wanted.items():
            if name not in self.mapping:
                own = [i for i, _ in self.layout.find(self.header, name) if i not in chosen]
                found[name] = [(i, split_header(self.header[i])[1]) for i in own] or [
                    hit for hit in find(self.header, name, column, None) if hit[0] not in taken
                ]
            if not found[name] and name not in self.mapping and column.amount:
                plain = [CUMULATIVE.sub("", cell).strip(" _,") for cell in self.header]
                found[name] = [hit for hit in find(plain, name, column, None) if hit[0] not in taken]
            if not found[name] and (name in self.mapping or column.required):
                raise self.missing(repr(self.mapping.get(name, name)))
        unnamed = key(self.header[0]) in ("", "unnamed0", "index")  # as pandas writes its index
        if found.get("date") == [] and unnamed and any(map(looks_like_date, first_cells)):
            found["date"] = [(0, None)]
        return {name: found[name] for name in self.wanted if found[name]}

    def _is_unread(self, title: str) -> bool:
        return key(title) in self.layout.unread.lower().split()

    def _gather(self, body: Iterable[Row], places: dict[str, int]) -> None:
        if not places:
            raise self.missing(" or ".join(map(repr, self.wanted)))
        flags = {
            place: self.header.index(title)
            for place in places.values()
            if (title := f"{self.header[place]}_ATTRIBUTES") in self.header
        }
        rows: list[Row] = []
        notes = 0  # how many of the last rows could be a footer
        for number, cells in body:
            if self.layout.several_tables and "time" in cells[:2]:
                self.next_table = cells
                warn(f"{self.path}: row {number} begins another table, which is left out.")
                break
            for place, flag in flags.items():  # the second of NOAA's flags tells of a failed check
                if re.match("[^,]*,[A-Z]", cells[flag]):
                    cells[place] = "flagged"
            first = next(filter(None, cells), "")
            alone = len(cells) > 1 and sum(map(bool, cells)) == 1
            is_note = first[:1].isalpha() and (_FOOTER.match(first) or (alone and not looks_like_date(first)))
            notes = notes + 1 if is_note else 0
            rows.append((number, [cells[place] for place in places.values()]))
        if 0 < notes < len(rows):
            warn(
                f"{self.path}: row {rows[-notes][0]} and any below it are totals or notes, and are left out."
            )
            del rows[-notes:]
        if not rows:
            raise refuse(self.path, self.header_row, "there are no rows below the header.")
        self.rows = [number for number, _ in rows]
        self._text = {name: [cells[i] for _, cells in rows] for i, name in enumerate(places)}

    def _take_headings(self, top: list[Row], places: dict[str, int]) -> list[str]:
        """Take off the rows that loggers write below the header: the units, and words such as "Avg, Tot"."""
        units = [""] * len(self.header)
        for count in range(2):
            number, cells = top[0] if top else (0, [""] * len(self.header))
            own = [cells[place] for place in places.values()]
            if number in self.faults or any(is_number(cell) or looks_like_date(cell) for cell in own):
                break
            words = [re.sub(r"^[(\[](.*)[)\]]$|^-$", r"\1", cell).strip() for cell in cells]
            fit = {name for name, i in places.items() if words[i] and fits(words[i], self.wanted[name])}
            processing = {words[place] for place in places.values()} <= {
                "",
                "Avg",
                "Tot",
                "Smp",
                "Max",
                "Min",
            }
            known = count < self.layout.rows_below_header or (any(units) and not cells[0])
            if not top or not (fit or known or (processing and any(own))):
                break
            if not any(units) and (fit or not processing or (known and not count)):
                units = words
                for name, place in places.items():  # a logger may give a result the unit of its first input
                    usual = dict(self.layout.find(self.header, name)).get(place)
                    self.units[name] = self.units[name] or (
                        words[place] if name in fit or not usual else None
                    )
            del top[0]
        return units

    def _complete_units(self, table: Sheet, places: dict[str, int]) -> None:
        """Take the units that the headers lack from a legend above them, or else from the service."""
        known = dict(hit for name in self.layout.columns for hit in self.layout.find(self.header, name))
        self._traces: dict[str, float | None] = dict.fromkeys(places, self.layout.trace)
        for name, place in places.items():
            column = self.wanted[name]
            legend = legend_of(self.titles[name], table.above) if column.dimension[0] or column.knows else ""
            if re.search(r"-1 \w+ <", legend):
                self._traces[name] = -1
            if not self.units[name]:
                self.units[name] = legend_unit(legend, column) or known.get(place)
            elif column.amount:
                self.units[name] = CUMULATIVE.sub("", self.units[name] or "").strip(" ,;") or None

    def __contains__(self, name: str) -> bool:
        return name in self.titles

    def missing(self, what: str) -> InputError:
        names = ", ".join(repr(cell[:40]) for cell in self.header[:20] if cell)
        cause = f"there is no column for {what} among {names}. Rename one, or name it in `columns`."
        return refuse(self.path, self.header_row, cause)

    def error(self, index: int | np.integer, cause: str) -> InputError:
        """A row of the wrong shape is the cause of whatever else is wrong with it."""
        return refuse(self.path, self.rows[index], self.faults.get(self.rows[index], cause))

    def text(self, name: str) -> list[str]:
        if len(self._rivals[name]) > 1:
            rivals = " and ".join(map(repr, self._rivals[name][:5]))
            raise refuse(self.path, self.header_row, f"{rivals} could each be {name}; choose in `columns`.")
        return self._text[name]

    def keep(self, indices: Sequence[int]) -> None:
        """Keep only these rows, in this order."""
        self.rows = [self.rows[index] for index in indices]
        self._text = {name: [column[index] for index in indices] for name, column in self._text.items()}

    def bare_readings(self, name: str) -> Readings:
        """A column's numbers as they stand in the file."""
        unit = self.units[name] or ""
        cells = [cell.removesuffix(unit).rstrip() for cell in self.text(name)]  # "2 mm" under "(mm)"
        mark = self._decimal or decimal_mark(cells, list(self._text.values()), self._delimiter)
        return read_cells(self.titles[name], cells, self.wanted[name], unit, mark, self._traces[name])

    def readings(self, name: str, units: Units, intervals: Array | None = None) -> Readings:
        """A column in cm and days, with its faults. Amounts become rates over `intervals`."""
        column, unit, title = self.wanted[name], self.units[name], self.titles[name]
        found = self.bare_readings(name).without(self.misshapen(), "")
        if isinstance(column.dimension, Degrees):
            return self._degrees(name, found)
        if not unit:
            found = found.times(units.factor(column.dimension))
        elif column.labelled:
            if (ratio := concentration_ratio(unit, column.label)) is None:
                raise refuse(self.path, self.header_row, f"{title!r} cannot be converted to {column.label}.")
            found = found.times(ratio)
        elif fits(unit, column):
            size, dimension = size_of(unit, column)
            found = found.times(size)
            if dimension != column.dimension:
                if intervals is None:
                    cause = f"{title!r} holds totals, which cannot be joined linearly; give rates."
                    raise refuse(self.path, self.header_row, cause)
                found = found.times(1 / intervals)
        else:
            cause = (
                f"{title!r} cannot be in {unit[:40]!r}: it needs a unit like {unit_label(column.dimension)}."
            )
            raise refuse(self.path, self.header_row, cause)
        if column.rain:  # a model's rounding leaves amounts a hair below 0
            found = replace(found, values=np.where(abs(found.values + 5e-5) < 5e-5, 0.0, found.values))
        if column.dew and intervals is not None:
            found = found.without_dew(intervals)
        return found.within(column.at_least, column.at_most, unit_label(column.dimension))

    def _degrees(self, name: str, found: Readings) -> Readings:
        column, unit, title = self.wanted[name], self.units[name], self.titles[name]
        factor, own = unscaled(unit or ("K" if in_kelvins(found.values) else "°C"))
        if (scale := degree_scale(own)) is None:
            raise refuse(
                self.path, self.header_row, f"{title!r} cannot be in {own[:40]!r}: it needs °C, °F or K."
            )
        if isinstance(column.dimension, Kelvins):
            return found.times(factor * scale[0])
        values = scale[0] * (factor * found.values + scale[1])
        if not unit and (known := values[~np.isnan(values)]).size and np.median(known) > HOTTEST_MEAN:
            cause = f'{title!r} has no unit, and is warm for °C. Write "{title} (°F)" or "{title} (°C)".'
            raise refuse(self.path, self.header_row, cause)
        return replace(found, values=values).within(COLDEST, HOTTEST, "°C")

    def misshapen(self) -> Array:
        """Which rows have too many cells or too few."""
        return np.isin(self.rows, list(self.faults))

    def _whole_column(self, found: Readings) -> Array:
        for index in np.flatnonzero(np.isnan(found.values))[:1]:
            raise self.error(index, found.cause(index))
        return found.values

    def bare_numbers(self, name: str) -> Array:
        return self._whole_column(self.bare_readings(name))

    def numbers(self, name: str, units: Units, intervals: Array | None = None) -> Array:
        """A column in cm and days, which must have no fault."""
        return self._whole_column(self.readings(name, units, intervals))

    def ascending(self, name: str, values: Array, what: str) -> Array:
        """Check that `values` rise from row to row. A table that runs backwards throughout is turned over."""
        if len(values) > 1 and np.all(np.diff(values) < 0):
            self.keep(range(len(values))[::-1])
            return values[::-1]
        for index in np.flatnonzero(np.diff(values) <= 0)[:1] + 1:
            same = np.flatnonzero(values[:index] == values[index])
            cause = f"repeats that of row {self.rows[same[0]]}" if same.size else "is out of order"
            raise self.error(index, f"the {what} {self._text[name][index]} {cause}.")
        return values


def decimal_mark(own: list[str], columns: list[list[str]], delimiter: str | None) -> str | None:
    """The mark that a column's other cells show, or else the whole table's."""
    if not any("," in cell for column in columns for cell in column) and delimiter != ";":
        return "."
    shown = marks_shown(own) or marks_shown(cell for column in columns for cell in column)
    return shown.pop() if len(shown) == 1 else None


def read_columns(
    path: Source,
    wanted: Mapping[str, Column],
    units: Units,
    *,
    mapping: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read the `wanted` columns of a text or xlsx table into cm and days, in the file's order.

    Columns without a unit are in `units`. `mapping` gives the header of a wanted column, and may add a
    unit to it: {"rain": "RR (mm)"}. Columns that are not required and not there are left out.
    """
    cells = Cells(path, wanted, mapping=mapping, sheet=sheet, decimal=decimal)
    return Table({name: (cells.numbers(name, units), wanted[name].dimension) for name in cells.titles})
