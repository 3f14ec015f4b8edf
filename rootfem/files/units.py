"""Numbers with units, converted to cm and days.

A unit is a product of powers of names, such as "cm^2/s" or "mm d-1". The common names are in a table,
because loading pint takes half a second. pint is given the others one name at a time, so no text
from a file is ever evaluated as arithmetic.

Letter case counts where it tells two units apart, as in "mL" and "ML". Elsewhere it does not: "MM" and
"Mm" are millimetres, since no soil is measured in megametres.
"""

import dataclasses
import functools
import math
import re
import unicodedata
from typing import Any

from rootfem.errors import InputError, check_number
from rootfem.tabular import LENGTH, NONE, TIME, Degrees, Dimension, Kelvins, unit_label

WATER_WEIGHT = 9806.65
"""Pascals per metre of head."""

Powers = tuple[int, int, int]
"""Of length, time and mass, which are measured in cm, days and kg."""

_COMMON: list[tuple[str, float, Powers]] = [
    ("um μm micrometer micrometre", 1e-4, (1, 0, 0)),
    ("mm millimeter millimeters millimetre millimetres", 0.1, (1, 0, 0)),
    ("cm centimeter centimeters centimetre centimetres", 1.0, (1, 0, 0)),
    ("dm", 10.0, (1, 0, 0)),
    ("m meter meters metre metres", 100.0, (1, 0, 0)),
    ("s sec second seconds", 1 / 86400, (0, 1, 0)),
    ("min minute minutes", 1 / 1440, (0, 1, 0)),
    ("h hr hour hours", 1 / 24, (0, 1, 0)),
    ("d day days", 1.0, (0, 1, 0)),
    ("yr year years", 365.25, (0, 1, 0)),
    ("% percent", 0.01, (0, 0, 0)),
]
COMMON = {name: (size, powers) for names, size, powers in _COMMON for name in names.split()}
_PASCAL = 86400**2 / 100
_OTHERS: list[tuple[str, float, Powers]] = [
    ("micron microns", 1e-4, (1, 0, 0)),
    ("in inch inches", 2.54, (1, 0, 0)),
    ("ft foot feet", 30.48, (1, 0, 0)),
    ("km", 1e5, (1, 0, 0)),
    ("mins", 1 / 1440, (0, 1, 0)),
    ("hrs", 1 / 24, (0, 1, 0)),
    ("week weeks", 7.0, (0, 1, 0)),
    ("ha", 1e8, (2, 0, 0)),
    ("mL ml cc", 1.0, (3, 0, 0)),
    ("L l", 1e3, (3, 0, 0)),
    ("kL", 1e6, (3, 0, 0)),
    ("ML Ml", 1e9, (3, 0, 0)),
    ("g", 1e-3, (0, 0, 1)),
    ("kg", 1.0, (0, 0, 1)),
    ("Pa", _PASCAL, (-1, -2, 1)),
    ("hPa mbar mb", 1e2 * _PASCAL, (-1, -2, 1)),
    ("kPa cbar cb", 1e3 * _PASCAL, (-1, -2, 1)),
    ("bar bars", 1e5 * _PASCAL, (-1, -2, 1)),
    ("MPa", 1e6 * _PASCAL, (-1, -2, 1)),
]
KNOWN = COMMON | {name: (size, powers) for names, size, powers in _OTHERS for name in names.split()}
_IN_ANY_CASE = {name.lower(): unit for name, unit in KNOWN.items() if name.lower() != "ml"}
_RARER = {
    LENGTH: {"µm": 1e-4, "micron": 1e-4, "microns": 1e-4, "in": 2.54, "inch": 2.54, "inches": 2.54},
    TIME: {"week": 7.0, "weeks": 7.0},
}
_BY_VOLUME = r"(?:by )?(?:vol(?:ume|umetric)?|v/v|vwc)"
_BY_MASS = r"(?:by )?(?:dry )?(?:wt|weight|w/w|mass|masse|gew|grav(?:imetric)?)"
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in (
        (r"^(?:pct|per cent)\b", "%"),
        (rf"^(?:{_BY_VOLUME}[ .-]*(?:%|percent)|(?:%|percent) ?{_BY_VOLUME}\.?)$", "%"),
        (rf"^(?:{_BY_MASS}[ .-]*(?:%|percent)|(?:%|percent) ?{_BY_MASS}\.?)$", "% g/g"),
        (r"^(?:-|v/v|vol/vol|vwc|wfv|fraction|frac|unitless|dimensionless)$", ""),
        (r"^w/w$", "g/g"),
        (r"(?<=[mtn]) (?:bg[ls]|below (?:the )?(?:ground|surface)(?: level| surface)?)$", ""),
        (r"(?<=[a-z\d])[ _]?(?:of )?(?:H2O|water(?: column)?|(?:dry )?soil)\b", ""),
        (r"(?<=m) ?(?:H20|W\.?[CS]\.?)(?![a-z])", ""),  # of water column, or Wassersäule
        (r"^J ?(?:/ ?kg|kg\^?-1)$", "kPa"),  # a potential per mass of water
        (r"^kg(?:[ .·*]*m(?:\^|\*\*)?-2| ?/ ?m\^?2)", "mm "),  # of water, as climate models give rain
        (r"^([cm]?m)(s|h|hr|d|day)\^?-1$", r"\1/\2"),
    )
]
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)
_TOKEN = re.compile(
    r"\s*(?:(?P<over>/|(?i:per)\b)(?:\s*(?P<count>[1-9]\d{0,3})(?=\s*[^\W\d]))?|[*.·⋅×]|(?P<open>\()|1(?!\d)"
    r"|(?P<name>[^\W\d]+|%|\))(?:\s*(?:\^|\*\*)\s*)?(?P<power>[-+]?\d+|\([-+]?\d\))?)"
)
_DEGREES = {"celsius": (1.0, 0.0), "fahrenheit": (5 / 9, -32.0), "kelvin": (1.0, -273.15)}
_DEGREES |= {name[0]: scale for name, scale in _DEGREES.items()}
_LONGEST = 100
_HIGHEST_POWER = 6


@dataclasses.dataclass(frozen=True)
class Units:
    """The units of bare numbers and of results."""

    length: str = "cm"
    time: str = "d"
    stated: bool = dataclasses.field(default=False, compare=False)
    """Whether the user named the length, so that it also counts for amounts of water that have no unit."""

    def __post_init__(self) -> None:
        self.factor(NONE)

    def factor(self, dimension: Dimension) -> float:
        """One such unit, in cm and days."""
        length = unit_factor(self.length, LENGTH, field="length")
        return length ** dimension[0] * unit_factor(self.time, TIME, field="time") ** dimension[1]

    def label(self, dimension: Dimension) -> str:
        return unit_label(dimension, self.length, self.time)


def to_internal(
    value: float | str, dimension: Dimension, units: Units, *, field: str, head: bool = False
) -> float:
    """A bare number in `units`, or a text such as "2.9e-6 m/s", in cm and days.

    With `head`, a pressure may stand for a head anywhere in the unit: "-1.6 MPa", "1e-7 m/s/MPa".
    """
    unit = ""
    if isinstance(value, str):
        match = _NUMBER.match(value.replace("−", "-")) if len(value) <= _LONGEST else None
        if match is None or re.match(r",|\s*\d(?!\s*/)", match[2]):
            raise InputError(
                field,
                f'{value[:_LONGEST]!r} is not a number with a unit, such as "2.5 {units.label(dimension)}".',
            )
        value, unit = float(match[1]), match[2].strip()
    elif isinstance(value, int) and abs(value) > 1e300:
        raise InputError(field, "is too large a number.")
    if isinstance(dimension, Degrees):
        return _in_degrees(value, unit, dimension, field)
    factor = unit_factor(unit, dimension, field=field, head=head) if unit else units.factor(dimension)
    return check_number(field, check_number(field, value) * factor)


def degree_scale(unit: str) -> tuple[float, float] | None:
    """For a unit of temperature: the size and the shift by which °C = size × (number + shift)."""
    word = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", unit).lower())
    return _DEGREES.get(re.sub("^(degrees?|deg|o)", "", word))


def _in_degrees(value: float, unit: str, dimension: Degrees, field: str) -> float:
    if (scale := degree_scale(unit or "C")) is None:
        raise InputError(field, f"cannot be in {unit!r}: it needs °C, °F or K.")
    return scale[0] * (check_number(field, value) + (0.0 if isinstance(dimension, Kelvins) else scale[1]))


def unit_factor(unit: str, dimension: Dimension, *, field: str, head: bool = False) -> float:
    """One `unit` in cm and days, or an InputError if it has another dimension."""
    try:
        size, found = measure(unit, head=head)
    except ValueError as error:
        raise InputError(field, str(error)) from None
    if found != tuple(dimension):
        if dimension == NONE and share_of_mass(unit):
            raise InputError(field, f"cannot be in {unit!r}, which is by mass: give it as a plain number.")
        wanted = "no unit" if dimension == NONE else f"a unit like {unit_label(dimension)}"
        wanted += ", or a pressure" if head and dimension == LENGTH else ""
        raise InputError(field, f"cannot be in {unit!r}: it needs {wanted}.")
    return size


def common_units(dimension: Dimension) -> dict[str, float]:
    """The usual names for a length or a time, with their sizes in cm or days.

    This is for files whose unit may be any word: pint would take "px" for 1/96 of an inch.
    """
    common = {name: size for name, (size, powers) in COMMON.items() if powers == (*dimension, 0)}
    return common | _RARER[dimension]


def measure(unit: str, *, head: bool = False) -> tuple[float, Dimension | None]:
    """The size of a unit in cm and days, and its dimension if that is made of length and time alone.

    A share of mass, such as "g/g", has none, lest it pass for one of volume. Raises ValueError for an
    unknown unit.
    """
    size, (length, time, mass), weighed = _product(unit)
    if head and abs(mass) == 1 and not weighed:
        size /= (WATER_WEIGHT * 86400**2 / 100**2) ** mass  # in kg/cm²/d²
        length, time, mass = length + 2 * mass, time + 2 * mass, 0
    return size, None if mass or weighed else (length, time)


def is_plain(text: str) -> bool:
    """Whether a text is made of usual units alone. Only such count outside brackets, and need no pint."""
    try:
        names = [name.lower() for name, _ in _factors(text[:_LONGEST])[1]]
    except ValueError:
        return False
    return bool(names) and all(name in _IN_ANY_CASE or name == "ml" for name in names)


def share_of_mass(unit: str) -> float | None:
    """The size in g/g of a unit such as "g/kg" or "wt%", or None for any other."""
    return _of_mass(unit, (0, 0, 0))


def density(unit: str) -> float | None:
    """The size in g/cm³ of a unit such as "kg/m3", or None for any other."""
    size = _of_mass(unit, (-3, 0, 1))
    return size and 1e3 * size


def _of_mass(unit: str, wanted: Powers) -> float | None:
    try:
        size, powers, weighed = _product(unit)
    except ValueError:
        return None
    return size if weighed and powers == wanted else None


def _product(unit: str) -> tuple[float, Powers, bool]:
    """The size and the powers of a unit, and whether it names a mass."""
    if not isinstance(unit, str) or len(unit) > _LONGEST:
        raise ValueError('must be the name of a unit, such as "cm" or "d".')
    size, factors = _factors(unit)
    if {("ml", 1), ("ha", -1)} <= set(factors):
        raise ValueError(f'the unit {unit!r} is millilitres on a hectare; megalitres are "ML".')
    length, time, mass, weighed = 0, 0, 0, False
    for name, power in factors:
        one, own = _named(name)
        size *= one**power
        length, time, mass = length + power * own[0], time + power * own[1], mass + power * own[2]
        weighed |= own == (0, 0, 1)
    if not 1e-40 < size < 1e40:
        raise ValueError(f"the unit {unit!r} is too large or too small.")
    return size, (length, time, mass), weighed


def _named(name: str) -> tuple[float, Powers]:
    if name == "mPa":
        raise ValueError('the unit "mPa" is millipascals; megapascals are "MPa".')
    word = len(name) > 2 and (name.isupper() or name.istitle()) and not name.endswith("Pa")
    return KNOWN.get(name) or _IN_ANY_CASE.get(name.lower()) or _from_pint(name.lower() if word else name)


def _factors(unit: str) -> tuple[float, list[tuple[str, int]]]:
    """The number in a unit, as in "mm/10 min", and its names with their powers.

    As in arithmetic, "/" applies to the next name or bracket.
    """
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("–", "-").strip()
    for phrase, plain in _PHRASES:
        text = phrase.sub(plain, text).strip()
    unreadable = ValueError(f'the unit {unit!r} cannot be read; write it like "cm^2/s" or "mm d-1".')
    groups: list[tuple[int, list[tuple[str, int]]]] = [(1, [])]
    position, sign, size = 0, 1, 1.0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None or (sign < 0 and not (token["name"] or token["open"])):
            raise unreadable
        if token["count"] and len(groups) > 1:
            raise unreadable
        size /= int(token["count"] or 1)
        position, power = token.end(), int((token["power"] or "1").strip("()"))
        if token["open"]:
            groups.append((sign, []))
        elif token["name"] == ")":
            if len(groups) == 1 or sign < 0:
                raise unreadable
            outer, inside = groups.pop()
            groups[-1][1].extend((name, outer * power * own) for name, own in inside)
        elif token["name"]:
            groups[-1][1].append((token["name"], sign * power))
        sign = -1 if token["over"] else 1
    if len(groups) > 1 or sign < 0:
        raise unreadable
    if any(abs(power) > _HIGHEST_POWER for _, power in groups[0][1]):
        raise ValueError(f"the unit {unit!r} has a power above {_HIGHEST_POWER}.")
    return size, groups[0][1]


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.lru_cache(maxsize=256)
def _from_pint(name: str) -> tuple[float, Powers]:
    import pint

    try:
        base = _registry().Quantity(1.0, _registry().get_name(name)).to_base_units()
    except (pint.PintError, ValueError, KeyError):
        raise ValueError(f"the unit {name!r} is not known.") from None
    found = dict(base.dimensionality)
    length, time, mass = (found.pop(f"[{key}]", 0) for key in ("length", "time", "mass"))
    size = float(base.magnitude) * 100.0**length / 86400.0**time
    # Angles and the like have no dimension, and would pass for a factor.
    if (
        found
        or not (length or time or mass)
        or length % 1
        or not 0 < size < math.inf
        or abs(math.log10(size)) > 40
    ):
        raise ValueError(f"the unit {name!r} is not a length, time, volume or pressure.")
    return size, (int(length), int(time), int(mass))
