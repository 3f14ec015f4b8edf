"""What every table of a case file shares: numbers with units, files, unknown keys, and named errors.

A checked case holds its numbers in its own units, so it can be written out again as it is.
They become cm and days in `Section.arguments`.
"""

import difflib
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    model_validator,
)

from rootfem.errors import InputError, check_choice
from rootfem.files.tables.frames import is_frame, saved
from rootfem.files.tables.timestamps import as_origin
from rootfem.files.units import Units, to_internal
from rootfem.physics.heat.temperature import COLDEST, HOTTEST, out_of_range
from rootfem.tabular import CELSIUS, KELVINS, LENGTH, NONE, SPEED, TIME, Degrees, Dimension, unit_label


@dataclass
class Clock:
    """What the tables in time of one case share."""

    until: float | None = None
    start: date | str | None = None
    """The date of time 0, as `time.start` gives it."""
    first_day: datetime | None = None
    """That of the first dated table to be built."""
    dated: datetime | None = None
    """The first day of the tables that have no `start` of their own."""
    files: list[Path] = field(default_factory=list)
    """Each mention of a file."""
    sheets: list[Any] = field(default_factory=list, repr=False, compare=False)
    """The tables in time that have been checked so far."""

    @property
    def origin(self) -> datetime | None:
        """The date of time 0, if it is known. Without `time.start`, that is once the tables are built."""
        with under("time"):
            return self.first_day if self.start is None else as_origin(self.start)

    def peek(self) -> datetime | None:
        """The same before the tables are built, from their first dates."""
        # The weather comes before the tables within others, as it does when they are built.
        for sheet in sorted(self.sheets, key=lambda sheet: bool(sheet.context.key)):
            if self.start is None and self.first_day is None:
                sheet.settle_origin(sheet.first_day())
        return self.origin


@dataclass(frozen=True)
class Context:
    """What a value needs to know of its place in the case."""

    units: Units
    folder: Path
    clock: Clock
    key: str = ""
    """The key whose table or shape is being read. `dimension` and `head` describe its values."""
    dimension: Dimension = NONE
    head: bool = False
    tables: frozenset[str] = frozenset()
    """The keys at the top of the case."""
    solutes: Mapping[str, str] = field(default_factory=dict)
    """The unit of each solute that has one."""
    label: str | None = None
    """If the values are concentrations, their unit or else ""."""


class Quantity(float):
    """A number in the case's units, which knows its dimension and its value in cm and days."""

    dimension: Dimension
    internal: float
    unstated: bool
    """Whether it came with no unit, in a case that names no unit of length."""

    @classmethod
    def parse(cls, value: Any, dimension: Dimension, units: Units, head: bool = False) -> Self:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise InputError("", f"must be a number, not {describe(value)}.")
        if isinstance(value, int) and abs(value) > 1e300:
            raise InputError("", "is too large.")
        factor, unstated = units.factor(dimension), not (isinstance(value, str) or units.stated)
        if isinstance(value, str):
            # Fifteen digits drop the rounding that the way through cm and days brings.
            value = float(f"{to_internal(value, dimension, units, field='', head=head) / factor:.15g}")
        quantity = cls(value)
        quantity.dimension, quantity.internal = dimension, value * factor
        quantity.unstated = unstated
        if not math.isfinite(quantity.internal):
            raise InputError("", f"must be a finite number, not {value}.")
        if type(dimension) is Degrees and not COLDEST <= quantity <= HOTTEST:
            raise InputError("", f'{out_of_range(quantity)} A unit may be given, as in "50 °F".')
        return quantity


def describe(value: Any) -> str:
    """A short name for a value of the wrong kind."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def checked(check: Callable[[Any, Context], Any]) -> PlainValidator:
    def validate(value: Any, info: ValidationInfo) -> Any:
        assert isinstance(info.context, Context)
        return check(value, info.context)

    return PlainValidator(validate)


def number(dimension: Dimension, head: bool = False) -> PlainValidator:
    return checked(lambda value, context: Quantity.parse(value, dimension, context.units, head))


def _file(value: Any, context: Context) -> Path:
    if is_frame(value):  # in a case that is a dict; as a file, it is kept with the results
        value = str(saved(value))
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError("", f"must be a file name in quotes, not {describe(value)}.")
    try:
        path = (context.folder / Path(value.replace("\\", "/")).expanduser()).absolute()
        if path.is_file():
            context.clock.files.append(path)
            return path
    except (OSError, RuntimeError) as error:
        raise InputError("", f"{describe(value)} cannot be opened: {error}.") from None
    raise InputError("", f"there is no file {str(path)!r}. Paths are relative to the case file.")


Number = Annotated[Quantity, number(NONE)]
Length = Annotated[Quantity, number(LENGTH)]
PerLength = Annotated[Quantity, number((-1, 0))]
Head = Annotated[Quantity, number(LENGTH, head=True)]
Time = Annotated[Quantity, number(TIME)]
Speed = Annotated[Quantity, number(SPEED)]
Temperature = Annotated[Quantity, number(CELSIUS)]
Warming = Annotated[Quantity, number(KELVINS)]
Own = Annotated[Quantity, checked(lambda v, c: Quantity.parse(v, c.dimension, c.units, c.head))]
"""A number with the dimension of the key that holds its table."""
File = Annotated[Path, checked(_file)]


def default(value: Any) -> Any:
    """A default as a case would spell it. It is checked, and so converted, as a given value is."""
    return Field(default=value, validate_default=True)


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key` before the field of any InputError, unless that is the path of a file."""
    try:
        yield
    except InputError as error:
        if os.path.isabs(error.field):
            raise
        raise InputError(join(key, error.field), error.cause) from None


def join(*keys: Any) -> str:
    return ".".join(str(key) for key in keys if key != "")


class Section(BaseModel):
    """A table of a case file. By default it builds `makes`, whose arguments are its keys."""

    model_config = ConfigDict(strict=True, defer_build=True, arbitrary_types_allowed=True)

    makes: ClassVar[Callable[..., Any]]
    labels: ClassVar[tuple[str, ...]] = ()
    """Keys that are no arguments of `makes`."""
    _context: Context = PrivateAttr()

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, data: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Self:
        if not isinstance(data, dict):
            raise InputError("", f"must be a table, not {describe(data)}.")
        for key in data:
            if key not in cls.model_fields:
                raise unknown_key(key, list(cls.model_fields))
        section = handler(data)
        section._context = info.context
        section.check()
        return section

    def check(self) -> None:
        """Refuse keys that do not go together."""

    @property
    def context(self) -> Context:
        return self._context

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]

    def one_of(self, *keys: str) -> str:
        given = self.given(*keys)
        if len(given) != 1:
            choices = f"{', '.join(keys[:-1])} or {keys[-1]}"
            cause = f"cannot be combined with {given[0]}." if given else f"needs one of {choices}."
            raise InputError(given[1] if given else "", cause)
        return given[0]

    def refuse(self, *keys: str, reason: str) -> None:
        for key in self.given(*keys):
            raise InputError(key, f"would have no effect {reason}.")

    def require(self, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise InputError(key, "is missing.")

    def ask_unit(self, key: str, value: Quantity, likely: str) -> None:
        """Refuse a length that is odd in cm and usual in the `likely` unit, unless its unit was stated."""
        if value.unstated:
            own = f"{value:g} {unit_label(value.dimension)}"
            cause = f'is odd in cm, so say its unit: "{value:g} {likely}", or "{own}" if that is meant.'
            raise InputError(key, cause)

    def argument(self, key: str) -> Any:
        """A key's value as the Python interface takes it."""
        with under(key):
            return _built(getattr(self, key))

    def arguments(self, *keys: str) -> dict[str, Any]:
        """The same for several keys, by default all. Those with no value are left out."""
        keys = keys or tuple(key for key in type(self).model_fields if key not in self.labels)
        return {key: self.argument(key) for key in keys if getattr(self, key) is not None}

    def build(self) -> Any:
        return type(self).makes(**self.arguments())

    def entries(self) -> dict[str, Any]:
        """The keys and values of the resolved case."""
        return {key: value for key, value in self if value is not None}


def _built(value: Any) -> Any:
    if isinstance(value, Quantity):
        return value.internal
    if isinstance(value, Section):
        return value.build()
    if isinstance(value, list):
        return [_built(item) for item in value]
    if isinstance(value, dict):
        built = {}
        for key, item in value.items():
            with under(key):
                built[key] = _built(item)
        return built
    return value


def unknown_key(key: str, known: list[str]) -> InputError:
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(key).lower()[:100], by_lower, n=1)
    if nearest:
        return InputError(key, f"is not a known key; did you mean {by_lower[nearest[0]]!r}?")
    return InputError(key, f"is not a key of this table, which takes {', '.join(known)}.")


def choose(
    value: Any, context: Context, tag: str, kinds: Mapping[str, type[Section]], **changes: Any
) -> Section:
    """Check a table as the kind that its key `tag` names. Only that kind's validator is ever built."""
    if not isinstance(value, dict):
        raise InputError("", f"must be a table, not {describe(value)}.")
    if tag not in value:
        known = list(dict.fromkeys(key for kind in kinds.values() for key in kind.model_fields))
        for key in value.keys() - set(known):
            raise unknown_key(key, known)
        raise InputError(tag, f"is missing; choose from {', '.join(kinds)}.")
    kind = kinds[check_choice(tag, value[tag], kinds)]
    return kind.model_validate(value, context=replace(context, **changes))


def any_of(tag: str, kinds: Mapping[str, type[Section]]) -> PlainValidator:
    return checked(lambda value, context: choose(value, context, tag, kinds))
