"""Points measured in a soil: depths, heads and water contents, in the signs and units that people use.

Depths may all be written as negative. The heads of a measured soil may have either sign. Elsewhere a suction
is a head with its sign turned, but a column of suctions or matric potentials that all have the impossible
sign is taken for unsaturated soil.

A profile may be given by layer, in columns `top` and `bottom` or with depths such as `0-10`. Each value then
holds through its layer. Roots that are given as a share, or per area of ground, are divided by the layer's
thickness. A concentration with a unit in its header is converted to its solute's `unit`.

Water contents with no unit are in percent if most of them are above 1. Those by mass are multiplied by the
bulk density, which is a column of the table or else the soil's `bulk_density`. A column is by mass if its
unit or its name says so.

A water table's `depth` is positive below the ground. A column that is called a level, a height or GWL, and is
mostly negative, is turned into a depth. A negative depth or a positive level may stand above the ground or
below it, and is refused until `sign` is 1, which takes the numbers as depths, or -1, which turns them over.
Naming a positive column as the `depth` in `columns` does the same as `sign = 1`.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rootfem.files.tables.columns import Cells
from rootfem.files.tables.headers import Column, fits, size_of, split_header
from rootfem.files.tables.readings import Readings
from rootfem.files.tables.sheets import Source, refuse
from rootfem.files.units import Units, density, share_of_mass
from rootfem.tabular import CELSIUS, LENGTH, NONE, SPEED, Array

HEAD = Column(
    LENGTH,
    ("pressure head", "matric head", "matric potential", "pressure", "water potential", "pore pressure",
     "soil water potential", "pore water pressure", "matrix potential", "matrixpotential"),
    symbols=("h", "psi", "ψ", "swp"),
    head=True,
)  # fmt: skip
HEADS = {
    "head": replace(HEAD, required=False),
    "suction": Column(
        LENGTH,
        ("tension", "matric suction", "soil suction", "suction head", "soil water tension", "saugspannung"),
        required=False,
        head=True,
    ),
    "pF": Column(NONE, required=False, at_most=7),
}
"""The columns that may give heads. pF is the decimal logarithm of the suction in cm."""
WATER_CONTENT = Column(
    NONE,
    ("theta", "θ", "vwc", "swc", "moisture", "soil moisture", "volumetric water content", "theta_v", "θv",
     "soil water content", "volumetric moisture content", "wassergehalt", "bodenfeuchte"),
    symbols=("gravimetric water content", "gravimetric moisture", "gwc", "theta_g", "θg", "w"),
    at_least=0,
    at_most=1,
)  # fmt: skip
CONDUCTIVITY = Column(SPEED, ("hydraulic conductivity",), symbols=("K",), at_least=0)
TEMPERATURE = Column(
    CELSIUS, ("soil temperature", "temperature", "temp", "soil temp", "Tsoil"), symbols=("T", "TS")
)
BULK_DENSITY = Column(
    NONE, ("dry bulk density", "dry density", "lagerungsdichte"), symbols=("bd", "rho_b"), required=False
)
DEPTH = Column(LENGTH, ("depths", "soil depth", "sensor depth", "tiefe"), required=False)
LEVELS = ("water table", "water table depth", "groundwater depth", "depth to water", "wtd", "level",
          "water level", "groundwater level", "gwl", "gwlevel")  # fmt: skip
"""The names of a column with the depth of a water table."""

_BY_MASS = re.compile(
    r"gravim|gwc|by (mass|weight)|^w$|(?<![a-z])((theta|θ)[ _]?g|k?g[/_]k?g|wt|w/w)(?![a-z])", re.IGNORECASE
)
_NO_HEAD = re.compile(r"^(?!.*head).*(potential|pressure|suction|tension|spannung|psi|ψ|swp)", re.IGNORECASE)
_NEVER_POSITIVE = re.compile(r"matri[cx]|suction|tension|spannung", re.IGNORECASE)
_LEVEL = re.compile(r"level|gwl|height|elevation|stand\b|^z$", re.IGNORECASE)
_BELOW = re.compile(r"below|depth|bg[ls]\b", re.IGNORECASE)
_LEAST_DEPTH = 3.0
"""In cm. A profile that ends above it is more likely in metres."""
_CURVES = {
    "water_content": replace(WATER_CONTENT, required=False),
    "conductivity": replace(CONDUCTIVITY, required=False),
}
_NO_CURVE = re.compile(
    r"(?<![a-z])(id|n[or]?|sd|se|std|rep)(?![a-z])|sample|core|ring|replicate|depth|layer|horizon|site|plot|"
    r"date|time|temp|note|comment|remark|method|source|name|label|index|unnamed|error|flag",
    re.IGNORECASE,
)


def whole(cells: Cells, found: Readings) -> Array:
    """The values of a column that may have no fault."""
    for index in np.flatnonzero(np.isnan(found.values))[:1]:
        raise cells.error(index, found.cause(index))
    return found.values


def middle(values: Array) -> float:
    """The median of the values that are known and not 0."""
    return float(np.median(some)) if (some := values[np.abs(values) > 0]).size else 0.0


def ask_for_unit(cells: Cells, name: str, *choices: str) -> Exception:
    title = cells.titles[name]
    spelled = " or ".join(f'"{title} ({unit})"' for unit in choices)
    cause = f"{title!r} has no unit. State it in the header or in `columns`, as {spelled}."
    return refuse(cells.path, cells.header_row, cause)


def depths(cells: Cells, name: str, units: Units, *, radial: bool = False) -> Array:
    """Depths below the surface in cm, whether the column counts them as positive or as negative."""
    found = cells.readings(name, units)
    down = -1 if name == "z" or middle(found.values) < 0 else 1
    values = np.abs(whole(cells, found.without(down * found.values < 0, "that lies above the surface")))
    if not (cells.units[name] or radial) and like_metres(values, units):
        raise ask_for_unit(cells, name, "m", units.length)
    return values


def like_metres(values: Array, units: Units) -> bool:
    """Whether depths with no unit, which were taken as cm, look like 0.1, 0.3 and 1.2 m."""
    return not units.stated and values.max() <= _LEAST_DEPTH and bool(np.any(values % 1))


def head_column(cells: Cells) -> str | None:
    return next((name for name in HEADS if name in cells), None)


def heads(cells: Cells, name: str, units: Units, *, suction: bool = False, turn: bool = True) -> Readings:
    """Pressure heads in cm, from heads, pressures, suctions or pF.

    With `turn`, suctions and matric potentials that all have the impossible sign are given the other.
    """
    title, unit = cells.titles[name], cells.units[name]
    if name == "pF" or (unit or "").lower() == "pf":
        found = cells.bare_readings(name).within(-np.inf, 7, "")
        return replace(found, values=-(10**found.values))
    if not unit and not units.stated and _NO_HEAD.match(title):
        raise ask_for_unit(cells, name, "kPa", "hPa", units.length)
    found = cells.readings(name, units).times(-1 if suction or name == "suction" else 1)
    turned = turn and _NEVER_POSITIVE.search(title) and not np.any(found.values < 0)
    return found.times(-1) if turned else found


def curve_heads(cells: Cells, units: Units) -> Array:
    """The heads of a soil's curves, which lie below 0 however they are written."""
    if (name := head_column(cells)) is None:
        raise cells.missing("'head', 'suction' or 'pF'")
    found = heads(cells, name, units)
    odd = found.values * middle(found.values) < 0
    return -np.abs(whole(cells, found.without(odd, "the other rows have the opposite sign")))


def water_contents(
    cells: Cells, name: str, bulk_density: float | None = None, *, percent: bool = True
) -> Readings:
    """Shares of the volume. Those of the mass need a column of bulk density, or else `bulk_density` in g/cm³.

    With `percent`, a column with no unit is in percent if most of it would else be above 1.
    """
    title, unit = cells.titles[name], cells.units[name]
    size = share_of_mass(unit) if unit else None
    scale: float | Array = 1.0
    if size or _BY_MASS.search(split_header(title)[0]):
        if "bulk_density" in cells:
            scale = _bulk_densities(cells)
        elif bulk_density is None:
            cause = f"{title!r} is by mass. Give the soil's `bulk_density`, or a column of that name."
            raise refuse(cells.path, cells.header_row, cause)
        else:
            scale = bulk_density
    if unit and not size:
        if not fits(unit, WATER_CONTENT):
            cause = f"{title!r} cannot be in {unit[:40]!r}: it needs a unit like m3/m3, % or g/g."
            raise refuse(cells.path, cells.header_row, cause)
        size = size_of(unit, WATER_CONTENT)[0]
    found = cells.bare_readings(name).without(cells.misshapen(), "").times(scale)
    found = found.times(size or (0.01 if percent and middle(found.values) > 1 else 1))
    return found.within(0, np.inf, "").without(found.values > 1, "that is more than the soil's volume")


def _bulk_densities(cells: Cells) -> Array:
    """In g/cm³. With no unit, they are in that or in kg/m³, which cannot be confused."""
    unit, found = cells.units["bulk_density"], cells.bare_readings("bulk_density")
    if (size := density(unit) if unit else 1e-3 if middle(found.values) > 20 else 1) is None:
        cause = f"{found.title!r} cannot be in {unit!r}: it needs a unit like g/cm3."
        raise refuse(cells.path, cells.header_row, cause)
    found = found.times(size).within(0.02, 2.7, "g/cm3")
    if len(once := np.unique(found.values[~found.missing])) == 1:  # a sample's is often typed in one row
        found = replace(found, values=np.where(found.missing, once[0], found.values))
    return whole(cells, found)


def level_sign(cells: Cells, name: str, values: Array) -> int:
    """1 if a column gives a water table's depth, and -1 if its level, which is negative below the ground."""
    title = cells.titles[name]
    level, below = bool(_LEVEL.search(title)), bool(_BELOW.search(title))
    if middle(values) >= 0 and (below or not level or name in cells.mapping):
        return 1
    if middle(values) < 0 and level and not below:
        return -1
    below_ground = -1 if middle(values) < 0 else 1
    raise refuse(
        cells.path,
        cells.header_row,
        f"the sign of {title!r} is not plain. Add `sign = {below_ground}` if this water stands below the "
        f"ground, or `sign = {-below_ground}` if it stands above the ground.",
    )


def read_soil_points(
    path: Source,
    units: Units,
    *,
    bulk_density: float | None = None,
    mapping: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Array:
    """Three rows in cm and days: heads, water contents and conductivities, NaN where there is none.

    Suction or pF may stand for head. `bulk_density`, in g/cm³, is for water contents that are by mass.
    """
    wanted = HEADS | _CURVES | {"bulk_density": BULK_DENSITY}
    cells = Cells(path, wanted, mapping=mapping, sheet=sheet, decimal=decimal)
    points = np.full((3, len(cells.rows)), np.nan)
    points[0] = curve_heads(cells, units)
    if not any(name in cells for name in _CURVES):
        raise cells.missing("'water_content' or 'conductivity'")
    for row, name in enumerate(_CURVES, 1):
        if name not in cells:
            if name not in (mapping or {}):
                _refuse_overlooked(cells, name)
            continue
        if name == "conductivity":
            found = cells.readings(name, units)
            found = found.without(found.values == 0, "must be above 0")
        else:
            found = water_contents(cells, name, bulk_density)
        for index in np.flatnonzero(np.isnan(found.values) & ~found.missing)[:1]:
            raise cells.error(index, found.cause(index))
        points[row] = found.values
    return points


def _refuse_overlooked(cells: Cells, lacking: str) -> None:
    """A fit must not go without a curve that stands in the file under another name."""
    for title in cells.unused:
        name, unit = split_header(title)
        if _NO_CURVE.search(name):
            continue
        if not unit or fits(unit, _CURVES[lacking]) or (lacking == "water_content" and share_of_mass(unit)):
            raise refuse(
                cells.path,
                cells.header_row,
                f"there is no column for {lacking}, and {title[:40]!r} is not read. Name the column in "
                f'`columns`, or say there that there is none: {{ {lacking} = "" }}.',
            )
