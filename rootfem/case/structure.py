"""A soil's `macropores` and its `immobile` water."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

from pydantic import PrivateAttr

from rootfem.case.base import Context, Length, Number, Quantity, Section, Speed, number, unknown_key
from rootfem.case.messages import first_error
from rootfem.errors import InputError
from rootfem.physics.soils import structure

_OF_WHOLE_SOIL = (
    *("bottom", "region", "bulk_density", "hysteresis", "stones", "macropores", "immobile"),
    *("thermal_conductivity", "frozen_conductivity", "solid_heat_capacity", "cohesion", "friction_angle"),
    *("unit_weight", "shrinkage", "swelling_index", "poisson", "stiffness"),
)


class Macropores(Section):
    """Beside these keys stand those of their own law, which is van Genuchten's unless `law` names another."""

    fraction: Number
    exchange: Annotated[Quantity, number((-1, -1))] | None = None
    beta: Number | None = None
    gamma: Number | None = None
    a: Length | None = None
    Ka: Speed | None = None
    sorption_fraction: Number | None = None
    _law: Any = PrivateAttr()

    @classmethod
    def read(cls, value: Any, context: Context, soil: Callable[[Any, Context], Any]) -> "Macropores":
        """`soil` checks the keys of a law. Haverkamp's keeps its own `beta` and `gamma`."""
        if not isinstance(value, dict):
            return cls.model_validate(value, context=context)
        own = cls.model_fields.keys() - ({"beta", "gamma"} if value.get("law") == "haverkamp" else set())
        rest = {"law": "van-genuchten"} | {key: item for key, item in value.items() if key not in own}
        for key in rest.keys() & _OF_WHOLE_SOIL:
            raise InputError(key, "belongs to the whole soil, and not to its macropores.")
        with first_error():
            try:
                law = soil(rest, context)
            except (InputError, ValueError) as error:
                for key in (key for key in rest if len(key) > 5):
                    if "did you mean" in (slip := unknown_key(key, list(own))).cause:
                        raise slip from error
                raise
            section = cls.model_validate({key: value[key] for key in value if key in own}, context=context)
        section._law = law
        return section

    def entries(self) -> dict[str, Any]:
        return super().entries() | self._law.entries()

    def beside(self, stones: float) -> structure.Macropores:
        built = structure.Macropores(law=self._law.curve().with_stones(stones), **self.arguments())
        key = "Ka" if built.exchange is None else "exchange"
        return replace(built, **{key: (1 - stones) * getattr(built, key)})


class Immobile(Section):
    makes = structure.StillWater

    theta_r: Number
    theta_s: Number
    rate: Annotated[Quantity, number((0, -1))]
    a: Length | None = None
    sorption_fraction: Number | None = None

    def beside(self, stones: float) -> structure.StillWater:
        built = self.build()
        return replace(built, **{k: (1 - stones) * getattr(built, k) for k in ("theta_r", "theta_s", "rate")})
