"""The name and the unit of a column, from its header or from a legend above the table.

A unit stands in the header, as `Rain (mm/d)`, `rain [mm d-1]`, `rain_mm_d`, `rain in mm` or `mm Rain`, in a
row of units below it, or in a legend above it, as `# RR = rain (in 0.1 mm)`. It may be in tenths or
hundredths.

Headers and case files spell units alike. Letter case counts where it tells two units apart: `mL` is a
millilitre and `ML` a megalitre. Elsewhere it does not, so `MM` and `Mm` are millimetres. `ml/ha` and `mPa`
are refused, as likely slips for `ML/ha` and `MPa`.

- A depth of water may also be in `L/m2`, `kg/m2`, `m3/ha` or `ML/ha`.
- A head may also be in `cmH2O`, `hPa`, `kPa`, `MPa`, `cbar`, `bar`, `J/kg` and other pressures, at 9806.65 Pa
  per metre; in a header also `pF`.
- A temperature may be in `°C`, `°F` or `K`. With no unit it is in °C, or in K if all its values fit that.
- A water content may also be in `m3/m3`, `%`, `vol%`; in a header also `g/g`, `g/kg` and `wt%`, which are by
  mass.

A column without a unit is in the case's units, except that `day`, `hour` and `minute` are in what they say.
Some columns are kept in several units, and are refused without one unless the case's `[units]` names a
`length`:

- rain, evaporation, transpiration and other flows in time;
- the amounts and durations of irrigation;
- suctions, tensions, potentials and pressures;
- depths that end within 3 cm and are not whole numbers, since they may be in metres.

A length, such as `rain (mm)`, is the total over the row's interval. A length per time is a rate. A column
with no unit is a rate in the case's units if its rows are numbered in the case's unit of time, or are each
that long. In other rows, such as hourly ones in a case in days, it could be either, and is refused.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from rootfem.files.units import degree_scale, is_plain, measure
from rootfem.physics.solutes.amounts import kilograms_per_hectare
from rootfem.tabular import NONE, Degrees, Dimension

_BRACKETS = re.compile(r"([^(\[{]*)[(\[{](.*)[)\]}]", re.DOTALL)
_SCALES = {
    0.1: r"0[.,]1(?!\d)|1/10(?!\d)(?:th)?|tenths?",
    0.01: r"0[.,]01(?!\d)|1/100(?!\d)(?:th)?|hundredths?",
}
CUMULATIVE = re.compile(
    r"(?<![a-z])(?:(?:ac)?[ck]um(?:ul[a-z]*)?|acc|running[ _]total|so[ _]far|to[ _]date)(?![a-z])\.?",
    re.IGNORECASE,
)
"""The words by which a header says that it holds a running total."""

Hit = tuple[int, str | None]
"""The place of a column, and its unit."""


@dataclass(frozen=True)
class Column:
    """A column to look for, under its own name or one of its `synonyms`, in any case and spacing."""

    dimension: Dimension = NONE
    synonyms: tuple[str, ...] = ()
    _: KW_ONLY
    symbols: tuple[str, ...] = ()
    """Short names such as "P", which count only if no column has a full name."""
    required: bool = True
    head: bool = False
    """Whether a pressure may stand for it."""
    amount: bool = False
    """Whether this rate may be given as the total over each row's interval, as in "rain (mm)"."""
    at_least: float = -math.inf
    at_most: float = math.inf
    rain: bool = False
    """Whether it may be a trace, and is 0 where a gap is filled."""
    dew: bool = False
    """Whether it may be slightly negative, which counts as 0."""
    labelled: bool = False
    """Whether it may have any unit. That converts nothing, unless a concentration is wanted in `label`."""
    label: str | None = None
    knows: Callable[[str], object] | None = None
    """For a quantity that is not made of lengths and times: whether a unit is one of its own."""


@functools.lru_cache(maxsize=4096)
def split_header(cell: str) -> tuple[str, str | None]:
    """The name and the unit of a header such as "Rain (mm/d)"."""
    match = _BRACKETS.fullmatch(cell) if len(cell) < 200 else None
    return (match[1].strip(), match[2].strip()) if match else (cell, None)


@functools.lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name[:200]).casefold()))


def unscaled(unit: str) -> tuple[float, str]:
    """The factor and the plain unit in "0.1 mm", "tenths of a millimetre" or "mm*10"."""
    unit = re.sub(r"^in +(?=[\d%]|[cm]m\b|tenth|hundredth|inch|milli|deg|percent|°|\w+/)", "", unit.strip())
    for scale, words in _SCALES.items():
        if match := re.fullmatch(rf"(?:{words})[ *]*(?:of (?:an? )?)?(.+)", unit, re.IGNORECASE):
            return scale, match[1]
    match = re.fullmatch(r"(mm|°?C) ?[*x×/] ?10", unit)
    return (0.1, match[1]) if match else (1.0, unit)


def size_of(unit: str, column: Column) -> tuple[float, Dimension | None]:
    """A header's unit in cm and days. Raises ValueError if it is not known."""
    scale, unit = unscaled(unit)
    size, dimension = measure(unit, head=column.head)
    return scale * size, dimension


def fits(unit: str, column: Column) -> bool:
    if column.labelled and kilograms_per_hectare(unit):
        return True
    if column.knows is not None:
        return bool(column.knows(unit))
    if isinstance(column.dimension, Degrees):
        return bool(degree_scale(unscaled(unit)[1]))
    try:
        dimension = size_of(unit, column)[1]
    except ValueError:
        return False
    length, time = column.dimension
    return dimension == column.dimension or (column.amount and dimension == (length, time + 1))


def find(header: list[str], name: str, column: Column, mapped: str | None) -> list[Hit]:
    """The header cells that fit best."""
    parts = [split_header(cell) for cell in header]
    if mapped is not None:
        own_name, own_unit = split_header(mapped)
        exact = [(i, parts[i][1]) for i, cell in enumerate(header) if cell == mapped.strip()]
        alike = [i for i, cell in enumerate(header) if key(cell) == key(mapped)]  # "%" is lost in a key
        exact = exact or [(i, own_unit or parts[i][1]) for i in alike]
        hits = exact or [(i, own_unit or u) for i, (n, u) in enumerate(parts) if key(n) == key(own_name)]
        return [(i, unit or _suffix_unit(header[i], None, column)) for i, unit in hits]
    for names in ((name, *column.synonyms), column.symbols):
        keys = set(map(key, names))
        hits = [(i, unit) for i, (text, unit) in enumerate(parts) if key(text) in keys]
        if hits := hits or [
            (i, u) for i, cell in enumerate(header) if (u := _suffix_unit(cell, keys, column))
        ]:
            return hits
    return []


@functools.lru_cache(maxsize=4096)
def _splits(cell: str) -> list[tuple[str, str]]:
    """At each gap in a header, the key of what comes before it and the text after it."""
    gaps = re.finditer(r"(?:[\s_,/-]|(?<!\d)\.|\.(?!\d))+(?:in[\s_]+)?", cell[:80])
    return [(key(cell[: gap.start()]), cell[gap.end() :]) for gap in gaps]


def _suffix_unit(cell: str, keys: set[str] | None, column: Column) -> str | None:
    """The unit in a header without brackets: "rain_mm_d", "rain, mm/d", "rain in mm" or "mm Rain"."""
    for before, after in _splits(cell):
        if keys is None or before in keys:
            unit = re.sub(r"_per_|_(?!.*-\d)", "/", after, flags=re.IGNORECASE).replace("_", " ")
            if (column.knows or _is_plain(unit)) and fits(unit, column):
                return unit
    unit, _, name = cell.partition(" ")
    named = name[:1].isalpha() and unit.lower() != "in" and unit != "M" if keys is None else key(name) in keys
    named &= unit.lower() != "min"  # as in "Min Temp"
    return unit if named and (column.knows or _is_plain(unit)) and fits(unit, column) else None


def _is_plain(unit: str) -> bool:
    return is_plain(unscaled(unit)[1])


def legend_of(title: str, above: list[str]) -> str:
    """What a line above the table, such as "# RH = precipitation (in 0.1 mm)", says of a column."""
    for line in above:
        match = re.match(r"[#!*\s\"]*(?:\d+-\d+ )?(\w+)(?:\s*[=:]|\s)(.*)", line[:400])
        if match and key(match[1]) == key(title):
            return match[2]
    return ""


def legend_unit(legend: str, column: Column) -> str | None:
    """The unit in a legend, if it states just one."""
    stated = re.findall(r"\(([^()]{1,40})\)|\[([^\[\]]{1,40})\]|\bin ([^();]{1,40}?)[\s;,.]*(?:$|\()", legend)
    units = ["".join(groups) for groups in stated]
    units = [unit for unit in units if (column.knows or _is_plain(unit)) and fits(unit, column)]
    return units[0] if len({unscaled(unit) for unit in units}) == 1 else None
