"""Values that vary: in time (a table or a shape), with depth, or with a root's age; inline or from a file."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from rootfem.case.base import (
    Context,
    File,
    Length,
    Own,
    Quantity,
    Section,
    Time,
    checked,
    choose,
    default,
    describe,
    number,
    under,
)
from rootfem.case.messages import first_error
from rootfem.errors import InputError
from rootfem.files import tables
from rootfem.files.tables.columns import Cells
from rootfem.files.tables.dates import DateError, looks_like_date, parse_dates
from rootfem.files.tables.soil_points import TEMPERATURE
from rootfem.files.tables.timeline import TIME_COLUMNS, Timing, first_day
from rootfem.files.tables.timestamps import as_origin
from rootfem.physics import cycles, forcing
from rootfem.physics.inflow import AS_IN_SOIL
from rootfem.physics.plants.densities import DepthProfile
from rootfem.tabular import KELVINS, NONE, SPEED, TIME, Degrees, Dimension, per_time

_ROWS_AT_EACH_END = 2000
"""Enough to tell the first day of a long table, and whether days or months are written first."""


def _date(value: Any, context: Context) -> Any:
    if not isinstance(value, str | date):
        raise InputError("", f"must be a date such as 2024-03-31, not {describe(value)}.")
    return value


def _start(value: Any, context: Context) -> Any:
    return (
        Quantity.parse(value, TIME, context.units)
        if isinstance(value, int | float)
        else _date(value, context)
    )


def time_or_date(value: Any, context: Context) -> Any:
    if isinstance(value, date) or (isinstance(value, str) and looks_like_date(value)):
        return value
    return Quantity.parse(value, TIME, context.units)


Date = Annotated[Any, checked(_date)]
Moment = Annotated[Any, checked(time_or_date)]
"""A time or a date."""


class Sheet(Section):
    """The keys of any table that may come from a file."""

    file: File | None = None
    """A text or xlsx table."""
    columns: dict[str, str] | None = None
    """The headers that are not recognised, as in `{ rain = "RR (mm)" }`. An empty one leaves a column out."""
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None

    def inline_or_file(self, *inline: str, either: tuple[str, ...] = ()) -> None:
        if self.one_of(inline[0], "file") == "file":
            self.refuse(*inline, reason="beside a file")
        else:
            self.require(*inline)
            self.refuse(
                *(key for key in TimeSheet.model_fields if key not in either), reason="without a file"
            )

    def sheet_options(self) -> dict[str, Any]:
        return {"mapping": self.columns, "sheet": self.sheet, "decimal": self.decimal}

    def column(self) -> tables.Column:
        known = {"head": tables.HEAD, "water_content": tables.WATER_CONTENT}
        dimension, head = self.context.dimension, self.context.head
        key = self.context.key
        if isinstance(dimension, Degrees):
            return TEMPERATURE
        if (label := self.context.label) is not None:
            return tables.Column(NONE, ("concentration", "conc"), labelled=True, label=label)
        if key in (
            "rain",
            "potential_evaporation",
            "potential_transpiration",
            "reference_evapotranspiration",
        ):
            return tables.Column(dimension, amount=True, at_least=0, rain=key == "rain", dew=key != "rain")
        return known.get(key) or tables.Column(dimension, head=head, amount=dimension[1] < 0)


class TimeSheet(Sheet):
    """A table in time, and the weather, take these too."""

    start: Annotated[Any, checked(_start)] = None
    """The table's date or time (d) at which the run begins. By default that is `time.start`, or else its
    first day. Dated tables that begin on different days must say."""
    date_format: str | None = None
    stamp: Literal["end", "start"] | None = None
    uneven: bool | None = None
    """Whether the intervals are meant to differ, so that a long one is no gap. Rain whose dates are days
    apart is refused without it, unless the day before each wet one has a rate of 0."""
    fill_gaps: Time | None = None
    cumulative: bool | list[str] | None = None

    def model_post_init(self, context: Any) -> None:
        context.clock.sheets.append(self)

    def first_day(self) -> datetime | None:
        """The date that the table will count from, if it has dates, without reading its values."""
        if isinstance(self.start, str | date):
            return as_origin(self.start, self.date_format)
        if self.file is None:
            return None
        mapping = {name: header for name, header in (self.columns or {}).items() if name in TIME_COLUMNS}
        timing = Timing(**self.arguments("date_format", "stamp", "uneven"))
        with warnings.catch_warnings(action="ignore"):
            cells = Cells(self.file, TIME_COLUMNS, mapping=mapping, sheet=self.sheet, decimal=self.decimal)
            if (count := len(cells.rows)) > 2 * _ROWS_AT_EACH_END:
                cells.keep([*range(_ROWS_AT_EACH_END), *range(count - _ROWS_AT_EACH_END, count)])
            return first_day(cells, timing, steps=getattr(self, "interpolation", "step") == "step")

    def timing(self) -> dict[str, Any]:
        """The options by which a file is read."""
        clock, own = (
            self.context.clock,
            self.arguments("start", "date_format", "stamp", "uneven", "fill_gaps", "cumulative"),
        )
        return {"until": clock.until, "origin": clock.start, **own}

    def settle_origin(self, origin: datetime | None) -> None:
        """Note the date that a table counts from. Tables that go by their own first day must agree."""
        clock = self.context.clock
        if origin is None:
            return
        if self.start is None and clock.start is None:
            if clock.dated not in (None, origin):
                raise InputError(
                    "start", "is needed, since several tables have dates. time.start sets it for all."
                )
            clock.dated = origin
        clock.first_day = clock.first_day or origin


class TimeTable(TimeSheet):
    """A value that may vary in time is a number or a table.

    The table is inline, or in a file whose column of values is named after the key, or "value".
    """

    times: list[Moment] | None = None
    """The times (d), or dates."""
    values: list[Own] | None = None
    interpolation: Literal["step", "linear"]
    """With "step", each value holds over the interval that ends at its time, and the table must last the run.
    With "linear", the points are joined, and the first and last hold beyond them. Depths, lengths, the leaf
    area index, the soil fraction and temperatures are linear by default, and all else is steps."""
    sign: Literal[1, -1] | None = None
    """With a file, -1 turns the sign of its values, and 1 keeps it."""

    def check(self) -> None:
        dated = {not isinstance(time, Quantity) for time in self.times or ()}
        if len(dated) > 1:
            raise InputError("times", "must all be dates, or all be times.")
        self.inline_or_file(
            "times", "values", either=("start", "date_format", "uneven") if any(dated) else ()
        )
        if self.file is None:
            self.refuse("sign", reason="without a file")

    def build(self) -> forcing.TimeTable:
        context = self.context
        if self.file is not None:
            options = self.arguments("interpolation", "sign") | self.sheet_options() | self.timing()
            table = tables.read_time_table(self.file, context.key, self.column(), context.units, **options)
        elif self.times and not isinstance(self.times[0], Quantity):
            table = self._dated([str(time) for time in self.times])
        else:
            table = forcing.TimeTable(**self.arguments("times", "values", "interpolation"))
        self.settle_origin(table.start)
        return table

    def first_day(self) -> datetime | None:
        return self.build().start if self.file is None else super().first_day()

    def _dated(self, texts: list[str]) -> forcing.TimeTable:
        try:
            dates = parse_dates(texts, self.date_format)
        except DateError as error:
            raise InputError(f"times.{error.index + 1}", str(error)) from None
        given = self.context.clock.start if self.start is None else self.start
        start = dates[0].date() if given is None else as_origin(given, self.date_format)
        values, uneven = self.argument("values"), bool(self.uneven)
        return forcing.TimeTable(dates, values, self.interpolation, start=start, uneven=uneven)


class Profile(Sheet):
    """A value that may vary with depth is a number, or points that are joined: inline, or in a file."""

    depths: list[Length] | None = None
    values: list[Own] | None = None

    def check(self) -> None:
        self.inline_or_file("depths", "values")

    def build(self, solute: str | None = None) -> DepthProfile:
        if self.file is None:
            return DepthProfile(**self.arguments("depths", "values"))
        key, units, column = self.context.key, self.context.units, self.column()
        if solute is not None:
            column = tables.Column(
                NONE, (solute, "conc"), labelled=True, label=self.context.solutes.get(solute)
            )
        return tables.read_depth_profile(self.file, key, column, units, **self.sheet_options())


class AgeTable(Sheet):
    """A conductance is a number, or a table against age.

    A table with numbers for keys gives each root type its own.
    """

    ages: list[Time] | None = None
    """The ages (d). A file has the columns age and value."""
    values: list[Own] | None = None
    """One for each age, in the key's unit. It may be per pressure, as "1.8e-7 m/s/MPa"."""

    def check(self) -> None:
        self.inline_or_file("ages", "values")

    def build(self) -> forcing.TimeTable:
        if self.file is None:
            ages, values = self.argument("ages"), self.argument("values")
        else:
            key = self.context.key
            column = replace(self.column(), symbols=("value", "values"), amount=False)
            wanted = {"age": tables.Column(TIME, ("ages",)), key: column}
            found = tables.read_columns(self.file, wanted, self.context.units, **self.sheet_options())
            ages, values = found["age"], found[key]
        try:
            return forcing.TimeTable(ages, values, "linear")
        except InputError as error:
            raise InputError(
                error.field.replace("times", "ages"), error.cause.replace("time", "age")
            ) from None


def varying(
    key: str,
    dimension: Dimension | None,
    shapes: Mapping[str, type[Section]] | None = None,
    *,
    head: bool = False,
    interpolation: str = "step",
) -> PlainValidator:
    """A number, a table in time, a wave or one of the `shapes`. With no dimension, it has its table's."""

    def check(value: Any, context: Context) -> Any:
        context = replace(context, key=key, dimension=dimension or context.dimension, head=head)
        return _in_time(value, context, shapes, interpolation)

    return checked(check)


def _in_time(
    value: Any,
    context: Context,
    shapes: Mapping[str, type[Section]] | None = None,
    interpolation: str = "step",
) -> Any:
    if not isinstance(value, dict):
        return Quantity.parse(value, context.dimension, context.units, context.head)
    if "yearly" in value:
        return Yearly.model_validate(value, context=context)
    if "shape" in value or (shapes and not value.keys() & TimeTable.model_fields):
        return choose(value, context, "shape", {**(shapes or {}), **WAVE})
    return TimeTable.model_validate({"interpolation": interpolation} | value, context=context)


def _concentrations(value: Any, context: Context) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError("", f"must be a table by solute, such as {{ nitrate = 5 }}, not {describe(value)}.")
    found = {}
    for name, given in value.items():
        with under(name), first_error():
            own = replace(context, key=name, dimension=NONE, head=False, label=context.solutes.get(name, ""))
            found[name] = given if given == AS_IN_SOIL else _in_time(given, own)
    return found


Concentrations = Annotated[Any, checked(_concentrations)]


def with_depth(key: str, dimension: Dimension, head: bool = False) -> PlainValidator:
    """A number or a profile."""

    def check(value: Any, context: Context) -> Any:
        if not isinstance(value, dict):
            return Quantity.parse(value, dimension, context.units, head)
        return Profile.model_validate(
            value, context=replace(context, key=key, dimension=dimension, head=head)
        )

    return checked(check)


def by_type_and_age(key: str, dimension: Dimension) -> PlainValidator:
    """A number or a table against age, for all roots or for each numbered type. It may be per pressure."""

    def one(value: Any, context: Context) -> Any:
        if not isinstance(value, dict):
            return Quantity.parse(value, dimension, context.units, head=True)
        return AgeTable.model_validate(
            value, context=replace(context, key=key, dimension=dimension, head=True)
        )

    def check(value: Any, context: Context) -> Any:
        if not isinstance(value, dict) or not any(name.isdecimal() for name in value):
            return one(value, context)
        types = {}
        for name, own in value.items():
            with under(name), first_error():
                if not name.isdecimal() or len(name) > 9:
                    raise InputError("", "must be the number of a root type, as the keys beside it are.")
                types[int(name)] = one(own, context)
        return types

    return checked(check)


class Shape(Section):
    labels = ("shape",)

    shape: str
    """One of the shapes below."""


class Daylight(Shape):
    makes = forcing.Daylight

    peak: Own | None = None
    daily: Annotated[Any, varying("daily", None)] = None
    """Or the mean rate to spread over each day (such as cm/d). With neither, the weather's daily totals are
    spread."""
    night: Own | None = None
    sunrise: Time = default("6 h")
    sunset: Time = default("18 h")


class Cosine(Shape):
    makes = forcing.Cosine

    mean: Own


def _swing(value: Any, context: Context) -> Quantity:
    dimension = KELVINS if isinstance(context.dimension, Degrees) else context.dimension
    return Quantity.parse(value, dimension, context.units, context.head)


class Wave(Shape):
    makes = cycles.Wave

    mean: Own
    amplitude: Annotated[Quantity, checked(_swing)]
    period: Time
    peak: Time | None = None


class Yearly(Section):
    """Any value in time may repeat by the calendar. The run needs a date for time 0."""

    yearly: dict[str, Own]
    """Values at the start of some days of the year, joined, as in `{ "05-01" = 0.5, "06-15" = 6 }`."""

    def build(self) -> cycles.Yearly:
        points, start = self.argument("yearly"), self.context.clock.peek()
        with under("yearly"):
            if start is None:
                raise InputError("", cycles.NO_START)
            return cycles.Yearly(points, start)


class LinearGrowth(Shape):
    makes = forcing.LinearGrowth

    initial: Length
    rate: Annotated[Quantity, number(SPEED)]


class LogisticGrowth(Shape):
    makes = forcing.LogisticGrowth

    initial: Length
    final: Length
    rate: Annotated[Quantity, number(per_time((0, 0)))]


CYCLES: dict[str, type[Section]] = {"daylight": Daylight, "cosine": Cosine}
WAVE: dict[str, type[Section]] = {"wave": Wave}
GROWTH: dict[str, type[Section]] = {"linear": LinearGrowth, "logistic": LogisticGrowth}
