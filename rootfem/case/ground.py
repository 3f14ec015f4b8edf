"""[stability] and [movement], with what soils say of them. Bare stresses are in kPa, whatever the units."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from rootfem.case.base import Context, Length, Quantity, Section, checked
from rootfem.case.soil_sources import in_one_unit
from rootfem.case.values import Profile
from rootfem.physics.ground import movement, stability
from rootfem.tabular import NONE

_stress = in_one_unit(
    {"kPa": 1.0, "kN/m2": 1.0, "Pa": 1e-3, "MPa": 1e3, "GPa": 1e6, "psf": 0.0478803, "psi": 6.89476}
)
Stress = Annotated[Quantity, checked(_stress)]
UnitWeight = Annotated[Quantity, checked(in_one_unit({"kN/m3": 1.0, "N/m3": 1e-3, "pcf": 0.157087}))]
Angle = Annotated[Quantity, checked(in_one_unit({"°": 1.0, "deg": 1.0, "degrees": 1.0}))]
_GRAIN_DENSITY = 2.65
"""That of stones, in g/cm³."""


def _root_cohesion(value: Any, context: Context) -> Any:
    if not isinstance(value, dict):
        return _stress(value, context)
    return Profile.model_validate(value, context=replace(context, key="root_cohesion", dimension=NONE))


class Circle(Section):
    makes = stability.Circle

    centre: list[Length]
    radius: Length


class Surcharge(Section):
    makes = stability.Surcharge

    pressure: Stress
    x: list[Length] | None = None


class _OfSoils(Section):
    """A table whose process also takes the keys `of_soils` from each soil."""

    of_soils: ClassVar[tuple[str, ...]]

    @staticmethod
    def _by_region(values: Mapping[str, Any]) -> Any:
        return values[""] if "" in values else {k: v for k, v in values.items() if v is not None} or None

    def _from(self, soils: Mapping[str, Any]) -> dict[str, Any]:
        """The soils are by region, or else the only one is under ""."""
        return {
            key: self._by_region({k: soil.argument(key) for k, soil in soils.items()})
            for key in self.of_soils
        }


class Stability(_OfSoils):
    """With `[stability]`, a plane section or an inclined column has a factor of safety.

    Each soil then needs a `friction_angle`, and a `unit_weight` or a `bulk_density`.
    """

    of_soils = "cohesion", "friction_angle", "unit_weight"

    method: Literal["bishop", "spencer"] | None = None
    suction: bool | None = None
    circle: Circle | None = None
    root_cohesion: Annotated[Any, checked(_root_cohesion)] = None
    surcharges: list[Surcharge] | None = None
    shallowest: Length | None = None

    def of(self, soils: Mapping[str, Any]) -> stability.Stability:
        densities = {
            name: soil.bulk_density
            and soil.bulk_density + (soil.stones or 0) * (_GRAIN_DENSITY - soil.bulk_density)
            for name, soil in soils.items()
        }
        return stability.Stability(
            **self.arguments(), **self._from(soils), bulk_density=self._by_region(densities)
        )


class Movement(_OfSoils):
    """With `[movement]`, which has no keys, soils that have a `shrinkage` or a `swelling_index` move."""

    of_soils = "shrinkage", "swelling_index", "poisson", "stiffness"

    def of(self, soils: Mapping[str, Any]) -> movement.Movement:
        return movement.Movement(**self._from(soils))
