"""Where a measurement was taken: from the columns of a long table, or from the headers of a wide one."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rootfem.files.tables.columns import Cells
from rootfem.files.tables.headers import Column, fits, key, split_header
from rootfem.files.tables.soil_points import DEPTH, HEADS, ask_for_unit, depths, like_metres
from rootfem.files.units import Units, is_plain, unit_factor
from rootfem.tabular import LENGTH, Degrees

PLACES = {
    "depth": replace(
        DEPTH, synonyms=(*DEPTH.synonyms, "radius", "distance"), symbols=("layer", "soil layer", "schicht")
    ),
    "z": Column(LENGTH, required=False),
    "top": Column(LENGTH, ("upper", "top depth", "depth top", "depth from", "upper depth"), required=False),
    "bottom": Column(
        LENGTH, ("lower", "bottom depth", "depth bottom", "depth to", "lower depth"), required=False
    ),
    "x": Column(LENGTH, symbols=("r",), required=False),
    "y": Column(LENGTH, required=False),
    "probe": Column(symbols=("sensor",), required=False),
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_LENGTH = r"(?:mm|cm|dm|m|inch(?:es)?|in|ft)(?![a-z])"
_DEPTHS = re.compile(
    rf"(?P<name>[^\d]*?)[\s_@.:=-]*(?P<top>{_NUMBER})(?:\s*{_LENGTH}?\s*(?:-|–|to|_)\s*(?P<bottom>{_NUMBER}))?"
    rf"[\s_]*(?P<unit>{_LENGTH})?(?:[\s_]+(?P<after>.+))?".replace(f"{_LENGTH}?", f"(?:{_LENGTH})?"),
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"(?<![a-z])(avg|mean|smp|at|depth)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Layer:
    """What the header of a wide table says of its column. At a point, `top` and `bottom` are the same."""

    top: float
    bottom: float
    unit: str | None
    """That of the values."""
    suction: bool
    bare: bool
    """Whether the depth has no unit."""


def layer_of(title: str, column: Column, units: Units) -> Layer | None:
    """From a header such as "10 cm", "0-15 cm (%)" or "SWC_10cm_Avg"."""
    text, unit = split_header(title)
    if not (match := _DEPTHS.fullmatch(text.strip())):
        return None
    words = re.split(r"[\s_]+", _STATISTIC.sub(" ", f"{match['name']} {match['after'] or ''}").strip(" _"))
    if not unit and match["after"] and _is_unit(words[-1], column):
        unit = words.pop()
    name = key("".join(words))
    suction = column.head and name in map(key, ("suction", *HEADS["suction"].synonyms))
    known = {"", "sm", "wc", "watercontent", "soilwater"} if column.at_most == 1 else {"", "head"}
    if not suction and name not in known | set(map(key, (*column.synonyms, *column.symbols))):
        return None
    length = match["unit"]
    if length is None and unit and not column.head and re.fullmatch(_LENGTH, unit, re.IGNORECASE):
        length, unit = unit, None
    elif length is None and name:  # as in "theta 2", which may as well be the second sensor
        return None
    top, bottom = _ends(match, unit_factor(length, LENGTH, field=title) if length else units.factor(LENGTH))
    return Layer(top, bottom, unit, suction, not length) if top <= bottom < math.inf else None


def _is_unit(word: str, column: Column) -> bool:
    return (
        word.lower() == "pf"
        or word == "%"
        or ((is_plain(word) or isinstance(column.dimension, Degrees)) and word != "h" and fits(word, column))
    )


def _ends(match: re.Match[str], size: float) -> tuple[float, float]:
    top, bottom = (size * float((match[end] or match["top"]).replace(",", ".")) for end in ("top", "bottom"))
    return top, bottom


def places_of_rows(cells: Cells, units: Units) -> dict[str, Any]:
    """The keywords of Observations that a long table gives."""
    given: dict[str, Any] = {}
    if "top" in cells or "bottom" in cells:
        for side in {"top", "bottom"} - cells.titles.keys():
            raise cells.missing(repr(side))
        cells.units["top"] = cells.units["top"] or cells.units["bottom"]
        given["bottom"] = depths(cells, "bottom", units)
        given["top"] = depths(cells, "top", replace(units, stated=True))
    elif "depth" in cells and any(re.search(r"\d ?[-–a-df-z]", text, re.I) for text in cells.text("depth")):
        given["top"], given["bottom"] = _spelled_layers(cells, units)
    elif "depth" in cells or "z" in cells:
        name = "depth" if "depth" in cells else "z"
        given["depth"] = depths(cells, name, units, radial=key(cells.titles[name]) in ("radius", "distance"))
    elif "probe" in cells:
        return {"probe": cells.text("probe")}
    for index in np.flatnonzero(np.less(given.get("bottom", 0), given.get("top", 0)))[:1]:
        raise cells.error(index, "the bottom of the layer lies above its top.")
    return given | {axis: cells.numbers(axis, units) for axis in "xy" if axis in cells}


def _spelled_layers(cells: Cells, units: Units) -> Any:
    """The tops and bottoms of cells such as "0-20", "20-40 cm" or "0.3 m"."""
    texts, layers, bare = cells.text("depth"), {}, True
    for text in dict.fromkeys(texts):
        if not (match := _DEPTHS.fullmatch(text)) or key(match["name"] + (match["after"] or "")):
            cause = f"{cells.titles['depth']!r} is {text[:40]!r}, and no depth such as 10 or 0-20."
            raise cells.error(texts.index(text), cause)
        unit = match["unit"] or cells.units["depth"]
        layers[text] = _ends(match, unit_factor(unit or units.length, LENGTH, field=cells.path))
        bare &= not unit
    ends = np.array([layers[text] for text in texts]).T
    if bare and like_metres(ends, units):
        raise ask_for_unit(cells, "depth", "m", units.length)
    return ends
