"""[heat] and [snow], and what soils and boundaries say of heat. Bare thermal numbers are SI."""

import re
from typing import Annotated, Any

from rootfem.case.base import (
    Context,
    Length,
    Number,
    Quantity,
    Section,
    Speed,
    Temperature,
    Warming,
    checked,
    choose,
)
from rootfem.case.messages import first_error
from rootfem.case.soil_sources import Density, in_one_unit
from rootfem.case.values import varying, with_depth
from rootfem.physics.heat import conductivity, options
from rootfem.physics.weather import snow
from rootfem.tabular import CELSIUS, SPEED


def _per_kelvin(**sizes: float) -> Any:
    """A number in one of these units, such as W_m for W/m/K, which may also be written W/(m K)."""
    forms = ("{}/{}/K", "{}/({}K)", "{}/{}K")
    return in_one_unit(
        {form.format(*unit.split("_")): size for unit, size in sizes.items() for form in forms}
    )


_conductivity = _per_kelvin(W_m=1.0)
Conductivity = Annotated[Quantity, checked(_conductivity)]
HeatCapacity = Annotated[Quantity, checked(_per_kelvin(J_m3=1.0, MJ_m3=1e6))]
HeatTransfer = Annotated[Quantity, checked(_per_kelvin(W_m2=1.0))]
TemperatureInTime = Annotated[Any, varying("temperature", CELSIUS, interpolation="linear")]


class Law(Section):
    """A thermal conductivity is a number, or a table with one of these laws."""

    labels = ("law",)

    law: str
    """One of the laws below."""


class ChungHorton(Law):
    makes = conductivity.ChungHorton

    texture: str | None = None
    b1: Number | None = None
    b2: Number | None = None
    b3: Number | None = None


class Johansen(Law):
    makes = conductivity.Johansen

    quartz: Number | None = None


class Measured(Law):
    makes = conductivity.ConductivityTable

    water_contents: list[Number]
    values: list[Conductivity]


LAWS: dict[str, type[Section]] = {"chung-horton": ChungHorton, "johansen": Johansen, "table": Measured}


def _law(value: Any, context: Context) -> Any:
    value = {"law": value} if isinstance(value, str) and value in LAWS else value
    return choose(value, context, "law", LAWS) if isinstance(value, dict) else _conductivity(value, context)


AnyConductivity = Annotated[Any, checked(_law)]


class Heat(Section):
    """With `[heat]`, the soil has a temperature, and may freeze."""

    makes = options.Heat

    initial: Annotated[Any, with_depth("temperature", CELSIUS)] = None
    """The temperature at time 0 (°C). It may vary with depth. In a steady solve it is a first guess."""
    frost: bool | None = None
    viscosity: bool | None = None
    dispersivity: Length | None = None


def _melt_factor(value: Any, context: Context) -> Quantity:
    plain = re.sub(r"/ ?(K|°C|C|degC)(?=$|/)", "", value) if isinstance(value, str) else value
    return Quantity.parse(plain, SPEED, context.units)


class Snow(Section):
    """There is snow wherever the weather has a temperature. `snow = false` turns it off."""

    makes = snow.Snow

    threshold: Temperature | None = None
    transition: Warming | None = None
    melt_factor: Annotated[Any, checked(_melt_factor)] = None
    """The melt for each kelvin above the threshold, by default 0.25 (cm/d)."""
    ground_melt: Speed | None = None
    density: Density | None = None
    """The pack's density, by default 0.25 (g/cm³)."""
    conductivity: Conductivity | None = None
    initial: Length | None = None

    def check(self) -> None:
        if self.melt_factor is not None and self.melt_factor.internal >= 1:
            self.ask_unit("melt_factor", self.melt_factor, "mm/d")


def _snow(value: Any, context: Context) -> Any:
    with first_error():
        return value if isinstance(value, bool) else Snow.model_validate(value, context=context)


AnySnow = Annotated[Any, checked(_snow)]
