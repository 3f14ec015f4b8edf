"""[solutes.NAME]."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import PlainValidator

from rootfem.case.base import (
    Context,
    Length,
    Number,
    Quantity,
    Section,
    Temperature,
    checked,
    choose,
    number,
    under,
)
from rootfem.case.field import each, moment, one_or_more
from rootfem.case.messages import first_error
from rootfem.case.soil_sources import in_one_unit
from rootfem.case.values import CYCLES, Moment, Profile, varying, with_depth
from rootfem.errors import InputError
from rootfem.physics.solutes import solute as solutes
from rootfem.physics.solutes import sorption
from rootfem.tabular import LENGTH, NONE, SPEED, Dimension

type _Check = Callable[[Any, Context], Any]
_RATE = (0, -1)
Rate = Annotated[Quantity, number(_RATE)]


def _by_soil(one: _Check, tables: bool = False) -> PlainValidator:
    """One value, a list with one for each soil, or a table of them by region. Values may be `tables`."""

    def check(value: Any, context: Context) -> Any:
        def within(key: Any, item: Any) -> Any:
            with under(str(key)), first_error():
                return one(item, context)

        if isinstance(value, list):
            return [within(count, item) for count, item in enumerate(value, 1)]
        if (
            isinstance(value, dict)
            and value
            and (not tables or all(isinstance(v, dict) for v in value.values()))
        ):
            return {key: within(key, item) for key, item in value.items()}
        return within("", value)

    return checked(check)


def _numbers(dimension: Dimension) -> PlainValidator:
    return _by_soil(lambda value, context: Quantity.parse(value, dimension, context.units))


def _tables(kind: type[Section]) -> PlainValidator:
    return _by_soil(lambda value, context: kind.model_validate(value, context=context), tables=True)


class Freundlich(Section):
    makes = sorption.Freundlich
    labels = ("law",)

    law: str
    """"freundlich"."""
    Kf: Number
    exponent: Number


class Langmuir(Section):
    makes = sorption.Langmuir
    labels = ("law",)

    law: str
    """"langmuir"."""
    capacity: Number
    affinity: Number
    exponent: Number | None = None


ISOTHERMS: dict[str, type[Section]] = {"freundlich": Freundlich, "langmuir": Langmuir}


class KineticSites(Section):
    makes = solutes.KineticSites

    fraction: Number
    rate: Rate


class ImmobileWater(Section):
    makes = solutes.ImmobileWater

    water_content: Number
    rate: Rate
    sorption_fraction: Number | None = None


class ActiveUptake(Section):
    makes = solutes.ActiveUptake

    max_rate: Annotated[Any, varying("max_rate", SPEED, CYCLES)]
    half_saturation: Number
    min_concentration: Number | None = None
    includes_passive: bool | None = None
    compensation: Number | None = None
    water_stress: bool | None = None


class Application(Section):
    dates: list[Moment] | None = None
    """The dates of the doses."""
    times: list[Moment] | None = None
    """Or their times (d)."""
    amount: Number | None = None
    """The amount of every dose, per area of ground (c × cm)."""
    amounts: list[Number] | None = None
    """Or one amount for each (c × cm)."""
    unit: str | None = None
    depth: Length | None = None
    on: str | None = None
    date_format: str | None = None

    def check(self) -> None:
        when = self.one_of("dates", "times")
        if self.one_of("amounts", "amount") == "amounts" and len(self.amounts or ()) != len(
            getattr(self, when)
        ):
            raise InputError(
                "amounts", f"must have one value for each of the {len(getattr(self, when))} {when}."
            )

    def build(self) -> solutes.Application:
        when = self.one_of("dates", "times")
        times = [moment(f"{when}.{k}", t, self.date_format) for k, t in enumerate(self.argument(when), 1)]
        size = 1.0 if self.unit else self.context.units.factor(LENGTH)
        amounts = [size * a for a in self.argument("amounts") or [self.argument("amount")] * len(times)]
        return solutes.Application(times, amounts, **self.arguments("unit", "depth", "on"))


_KD = {"cm3/g": 1.0, "mL/g": 1.0, "ml/g": 1.0, "L/kg": 1.0, "l/kg": 1.0, "dm3/kg": 1.0, "m3/kg": 1e3}


def units_by_solute(tables: Any) -> dict[str, str]:
    """From a case's [solutes], before that has been checked."""
    named = tables.items() if isinstance(tables, dict) else ()
    return {
        name: one["unit"] for name, one in named if isinstance(one, dict) and isinstance(one.get("unit"), str)
    }


class Solute(Section):
    """Each `[solutes.NAME]` is one solute, in the richards or the root-zone model."""

    unit: str | None = None
    initial: Annotated[Any, with_depth("concentration", NONE)] = None
    initial_kinetic: Annotated[Any, with_depth("concentration", NONE)] = None
    initial_immobile: Annotated[Any, with_depth("concentration", NONE)] = None
    dispersivity: Annotated[Any, _numbers(LENGTH)]
    transverse_dispersivity: Annotated[Any, _numbers(LENGTH)] = None
    diffusion: Annotated[Any, _numbers((2, -1))] = None
    tortuosity: str | None = None
    Kd: Annotated[Any, _by_soil(in_one_unit(_KD))] = None
    sorption: Annotated[Any, _by_soil(lambda v, c: choose(v, c, "law", ISOTHERMS), tables=True)] = None
    """Or an isotherm that is not linear."""
    kinetic_sites: Annotated[Any, _tables(KineticSites)] = None
    immobile_water: Annotated[Any, _tables(ImmobileWater)] = None
    exchange_rate: Annotated[Any, _numbers(_RATE)] = None
    macropore_dispersivity: Annotated[Any, _numbers(LENGTH)] = None
    decay: Annotated[Any, _numbers(_RATE)] = None
    decay_sorbed: Annotated[Any, _numbers(_RATE)] = None
    q10: Number | None = None
    decay_temperature: Temperature | None = None
    parent: str | None = None
    formation_fraction: Annotated[Any, _numbers(NONE)] = None
    forms_in_flowing_water: bool | None = None
    production: Annotated[Any, _numbers(_RATE)] = None
    production_dissolved: Annotated[Any, _numbers(_RATE)] = None
    production_sorbed: Annotated[Any, _numbers(_RATE)] = None
    passive_uptake: Annotated[
        Any, checked(lambda v, c: v if v == "all" else Quantity.parse(v, NONE, c.units))
    ] = None
    """The highest concentration that goes into the roots with their water (c), or "all". It is 0 by
    default."""
    active_uptake: ActiveUptake | None = None
    applications: Annotated[Any, one_or_more(Application)] = None

    def solute(self, name: str, regions: Sequence[str]) -> solutes.Solute:
        """`regions` are those of the case's soils, if it lists them."""
        starts = "initial", "initial_kinetic", "initial_immobile"
        own = ["applications", *(key for key in starts if isinstance(getattr(self, key), Profile))]
        given = self.arguments(*(key for key in type(self).model_fields if key not in own))
        for key in own[1:]:
            with under(key):
                given[key] = getattr(self, key).build(name)
        for key, value in given.items():
            if isinstance(value, list):
                if len(value) != (count := len(regions) or 1):
                    raise InputError(
                        key, f"must be one value, or one for each soil: {count}, not {len(value)}."
                    )
                given[key] = dict(zip(regions, value, strict=True)) if regions else value[0]
        if self.passive_uptake == "all":
            given["passive_uptake"] = float("inf")
        applied = []
        for key, section in each("applications", self.applications):
            with under(key):
                applied.append(section.build())
        return solutes.Solute(**given, applications=applied)
