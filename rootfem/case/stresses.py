"""The laws that cut a plant's uptake: `stress` and `stomata`."""

from typing import Annotated, Any

from rootfem.case.base import Head, Number, Quantity, Section, Speed, any_of, default, number
from rootfem.physics import stomata, stress


class Stress(Section):
    labels = ("law",)

    law: str


class Feddes(Stress):
    makes = stress.Feddes

    h1: Head
    h2: Head
    h3: Head
    h4: Head
    h3_low: Head | None = None
    high_demand: Speed | None = None
    low_demand: Speed | None = None

    def check(self) -> None:
        if self.h3_low is None:
            self.refuse("high_demand", "low_demand", reason="without h3_low")


class SShaped(Stress):
    makes = stress.SShaped

    h50: Head
    p: Number = default(3)


STRESSES: dict[str, type[Stress]] = {"feddes": Feddes, "s-shaped": SShaped}
AnyStress = Annotated[Any, any_of("law", STRESSES)]


class Tuzet(Section):
    makes = stomata.Tuzet
    labels = ("law",)

    law: str
    reference_head: Head
    sensitivity: Annotated[Quantity, number((-1, 0), head=True)]


STOMATA: dict[str, type[Section]] = {"tuzet": Tuzet}
AnyStomata = Annotated[Any, any_of("law", STOMATA)]
