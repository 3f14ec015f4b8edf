"""[crop] and [irrigation]. Each may be a list of tables."""

import math
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from rootfem.case.base import (
    Context,
    Head,
    Length,
    Number,
    Quantity,
    Section,
    Temperature,
    Time,
    checked,
    under,
)
from rootfem.case.messages import first_error
from rootfem.case.plants import Area
from rootfem.case.stresses import AnyStress
from rootfem.case.values import Concentrations, Date, Moment, Sheet
from rootfem.errors import InputError, check_choice, warn
from rootfem.files.irrigation import from_events
from rootfem.files.tables import read_events
from rootfem.files.tables.timestamps import as_origin
from rootfem.physics.plants import crop_catalogue, crops
from rootfem.physics.weather import irrigation
from rootfem.tabular import FLOW, LENGTH, NONE, TIME, Dimension

_FIGURES = ("stages", "kcb", "height", "root_depth")


def one_or_more(kind: type[Section]) -> PlainValidator:
    def check(value: Any, context: Context) -> Any:
        if not isinstance(value, list):
            return kind.model_validate(value, context=context)
        if not value:
            raise InputError("", "needs at least one table.")
        sections = []
        for count, table in enumerate(value, 1):
            with under(str(count)), first_error():
                sections.append(kind.model_validate(table, context=context))
        return sections

    return checked(check)


def each(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The sections under a key, each with its own key."""
    if isinstance(value, list):
        yield from ((f"{key}.{count}", section) for count, section in enumerate(value, 1))
    elif value is not None:
        yield key, value


def _lengths(value: Any, context: Context) -> Any:
    if isinstance(value, list):
        return [Quantity.parse(item, LENGTH, context.units) for item in value]
    return Quantity.parse(value, LENGTH, context.units)


def _discharge(value: Any, context: Context) -> Quantity:
    if not isinstance(value, str) and not context.units.stated:
        raise InputError("", 'needs its unit, as in "2 L/h".')
    return Quantity.parse(value, FLOW, context.units)


def _by_stage(dimension: Dimension, value: Any, context: Context) -> Any:
    parse = partial(Quantity.parse, dimension=dimension, units=context.units, head=dimension == LENGTH)
    return [parse(item) for item in value] if isinstance(value, list) else parse(value)


def moment(field: str, value: Any, date_format: str | None = None) -> Any:
    """A time in days, or a date."""
    if not isinstance(value, str | date):
        return value
    try:
        return as_origin(value, date_format)
    except InputError as error:
        raise InputError(field, error.cause) from None


class Crop(Section):
    """`[crop]` is one crop, and several `[[crop]]` are a rotation."""

    name: str | None = None
    """A label. That of a named crop, such as "maize", brings all the figures that are not given. Any other
    crop needs `stages`, `kcb`, `height` and `root_depth`. Beside all four, a perennial's name is only a
    label."""
    planting: Moment
    harvest: Moment = None
    stages: list[Time] | None = None
    kcb: list[Number] | None = None
    height: Annotated[Any, checked(_lengths)] = None
    root_depth: Annotated[Any, checked(_lengths)] = None
    stress: AnyStress = None
    every: Number | None = None
    perennial: bool | None = None
    until: Moment = None
    dormant_kcb: Number | None = None
    degree_days: list[Number] | None = None
    base_temperature: Temperature | None = None
    yield_response: Number | None = None

    @property
    def _figures(self) -> tuple[str, ...]:
        return _FIGURES[self.degree_days is not None :]

    @property
    def _known(self) -> bool:
        whole = len(self.given(*self._figures)) == len(self._figures)
        return crop_catalogue.known_name(self.name) in (
            crop_catalogue.CROPS if whole else crop_catalogue.NAMES
        )

    def check(self) -> None:
        if self.name is None:
            self.require(*self._figures)
        elif len(self.given(*self._figures)) < len(self._figures):
            check_choice("name", crop_catalogue.known_name(self.name), crop_catalogue.NAMES)
        for key in ("height", "root_depth"):
            sizes = getattr(self, key)
            full = sizes[-1] if isinstance(sizes, list) and sizes else sizes
            if full and 0 < full.internal < crops.SMALLEST:
                self.ask_unit(key, full, "m")

    def build(self) -> crops.Crop:
        given, units = self.arguments(), self.context.units
        if units.factor(TIME) < 1 and (days := sum(given.get("stages", [math.inf]))) < 30:
            warn(
                f'The stages of a crop last {days:.3g} days in all. Their unit is {units.time}: write "25 d".'
            )
        given |= {key: moment(key, given[key]) for key in ("planting", "harvest", "until") if key in given}
        return crop_catalogue.crop(**given) if self._known else crops.Crop(**given)


class Trigger(Section):
    """What calls for irrigation: a `probe` and a `head`, or a `depletion`."""

    probe: str | None = None
    head: Annotated[Any, checked(partial(_by_stage, LENGTH))] = None
    depletion: Annotated[Any, checked(partial(_by_stage, NONE))] = None
    """The share of the root zone's available water that may be lost (-). It may be one for each of the crop's
    four stages."""
    field_capacity: Head | None = None
    """The head at the wet end of the available water, by default -100 (cm)."""
    wilting_point: Head | None = None
    """The head at its dry end, by default -15000 (cm)."""

    def check(self) -> None:
        if self.one_of("probe", "depletion") == "probe":
            self.require("head")
            self.refuse("field_capacity", "wilting_point", reason="without depletion")
        else:
            self.refuse("head", reason="without a probe")

    def build(self) -> irrigation.HeadTrigger | irrigation.DepletionTrigger:
        return (irrigation.DepletionTrigger if self.probe is None else irrigation.HeadTrigger)(
            **self.arguments()
        )


class Irrigation(Sheet, Area):
    """`[irrigation]`, or each of several `[[irrigation]]`, has a `file`, `dates`, `times` or a `trigger`.

    With `on`, it takes an `area`, as roots do.
    """

    dates: list[Moment] | None = None
    """When the events begin. A date with no hour starts at midnight."""
    times: list[Moment] | None = None
    """The same as times (d)."""
    trigger: Trigger | None = None
    amount: Length | None = None
    """The depth of water of every event (cm). Without it, a depletion is refilled."""
    amounts: list[Length] | None = None
    """Or one depth for each event (cm)."""
    duration: Time | None = None
    """The time over which each is given evenly, by default 1 (d)."""
    min_interval: Time | None = None
    """The least time from the start of one triggered event to the next, by default 1 (d)."""
    lag: Time | None = None
    between: list[Moment] | None = None
    method: Literal["surface", "sprinkler", "drip"] | None = None
    discharge: Annotated[Any, checked(_discharge)] = None
    """In place of an amount, what one dripper gives while it runs, with its unit, as in "2 L/h" (cm³/d). It
    needs `on` and a `duration`."""
    spacing: Length | None = None
    efficiency: Number | None = None
    wetted: Number | None = None
    max_per_season: Length | None = None
    on: str | None = None
    concentration: Concentrations = None
    start: Date = None
    date_format: str | None = None

    def check(self) -> None:
        source = self.one_of("file", "dates", "times", "trigger")
        if source == "file":
            self.refuse("amount", "amounts", reason="beside a file")
        else:
            self.refuse("columns", "sheet", "decimal", reason="without a file")
        if source == "trigger":
            self.refuse("amounts", reason="beside a trigger, which takes one amount")
        else:
            self.refuse("min_interval", "lag", "between", "max_per_season", reason="without a trigger")
        if self.discharge is not None:
            self.refuse("file", reason="beside a discharge")
            self.require("duration")
        if source in ("dates", "times") and self.one_of("amounts", "amount", "discharge") == "amounts":
            if len(self.amounts or ()) != (count := len(getattr(self, source))):
                raise InputError("amounts", f"must have one value for each of the {count} {source}.")
            if any(amount < 0 for amount in self.amounts or ()):
                raise InputError("amounts", "must not be negative.")

    def events(self, area_power: int) -> irrigation.Irrigation:
        context, form = self.context, self.date_format
        start = context.clock.origin if self.start is None else as_origin(self.start, form)
        given = self.arguments(
            "trigger",
            "duration",
            "min_interval",
            "lag",
            "method",
            "on",
            "concentration",
            "discharge",
            "spacing",
            "efficiency",
            "wetted",
            "max_per_season",
        ) | self.built_area(area_power)
        if self.file is not None:
            options: dict[str, Any] = self.sheet_options() | {
                "date_format": form,
                "until": context.clock.until,
            }
            return from_events(*read_events(self.file, context.units, start=start, **options), **given)
        for key in self.given("dates", "times", "between"):
            moments = [moment(f"{key}.{k}", value, form) for k, value in enumerate(self.argument(key), 1)]
            given["between" if key == "between" else "times"] = moments
        amount = self.argument("amount" if self.amounts is None else "amounts")
        return irrigation.Irrigation(amount=amount, start=start, **given)
