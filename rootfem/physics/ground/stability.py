"""What a user says of a slope's strength and its loads."""

from collections.abc import Sequence
from dataclasses import dataclass

from rootfem.errors import InputError, check_choice, check_number
from rootfem.physics.arrays import as_floats
from rootfem.physics.ground.by_region import ByRegion, check_by_region
from rootfem.physics.plants.densities import DepthProfile

WATER = 0.0981
"""The unit weight of water, in kPa/cm."""
METHODS = ("bishop", "spencer")
_MOST_COHESION = 2000.0


@dataclass(frozen=True)
class Circle:
    """A slip circle. It must cut the ground twice, below its centre.

    Args:
        centre: Its x and z (cm).
        radius: Its radius (cm).
    """

    centre: Sequence[float]
    radius: float

    def __post_init__(self) -> None:
        if as_floats("centre", self.centre).shape != (2,):
            raise InputError("centre", "must be [x, z].")
        for value in self.centre:
            check_number("centre", value)
        check_number("radius", self.radius, above=0)


@dataclass(frozen=True)
class Surcharge:
    """A vertical load on the ground, such as traffic, a house or a tree's weight. It raises no pore pressure.

    Args:
        pressure: The load over the area that it covers, seen from above (kPa).
        x: Its two ends (cm). By default it covers all the ground.
    """

    pressure: float
    x: Sequence[float] | None = None

    def __post_init__(self) -> None:
        check_by_region("pressure", self.pressure, "kPa", at_least=0, at_most=5000)
        if self.x is not None and not (as_floats("x", self.x).shape == (2,) and self.x[0] < self.x[1]):
            raise InputError("x", "must be two numbers, the smaller first.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Stability:
    """A slope's factor of safety, with the suction and the pore pressure of the moment.

    It takes a plane section, in which soil slips on a circle, or a column with an `inclination`, which is an
    endless slope. Each property of the soil is a number, or one for each region by name.

    The series has `stability.factor_of_safety`, and a row whenever that has changed by 0.1%. The summary has
    under `stability`:

    - the last `factor_of_safety`, which is None if nothing drives a slip;
    - in time, the `min_factor_of_safety` and its `min_time`;
    - in a section, the last `circle` and the `min_circle`, each with its `centre`, its `radius` and the x of
      its `ends`. Spencer's method adds the `interslice_angle` in degrees, positive if it dips as the slope;
    - in a column, the last `depth` and the `min_depth` of the slip. Each probe has its `factor_of_safety`.

    Args:
        cohesion: The effective cohesion, by default 0 (kPa).
        friction_angle: The effective angle of friction (degrees).
        unit_weight: The total unit weight (kN/m³).
        bulk_density: Or the dry density, to which the water of the moment is added (g/cm³).
        method: "bishop", which is his simplified one, or "spencer".
        suction: Whether suction adds to the strength. Design codes leave it out.
        circle: The Circle to judge. Without it, the critical one is searched for.
        root_cohesion: What roots add (kPa): a DepthProfile, or a number, which holds where the model's roots
            are densest and falls with their density.
        surcharges: A list of Surcharge.
        shallowest: The least depth of a slip that is searched for, by default 10, or a twentieth of the
            domain's height if that is less (cm).
    """

    cohesion: ByRegion = None
    friction_angle: ByRegion = None
    unit_weight: ByRegion = None
    bulk_density: ByRegion = None
    method: str = "bishop"
    suction: bool = True
    circle: Circle | None = None
    root_cohesion: float | DepthProfile | None = None
    surcharges: Sequence[Surcharge] = ()
    shallowest: float | None = None

    def __post_init__(self) -> None:
        check_by_region("cohesion", self.cohesion, "kPa", at_least=0, at_most=_MOST_COHESION)
        check_by_region("friction_angle", self.friction_angle, "degrees", at_least=0, at_most=60)
        angles = (
            self.friction_angle.values() if isinstance(self.friction_angle, dict) else [self.friction_angle]
        )
        for angle in (angle for angle in angles if isinstance(angle, float) and 0 < angle < 1):
            raise InputError(
                "friction_angle", f"is in degrees, and {angle:g} looks like radians or a tangent."
            )
        check_by_region("unit_weight", self.unit_weight, "kN/m³", at_least=4, at_most=40)
        check_by_region("bulk_density", self.bulk_density, "g/cm³", above=0, at_most=3)
        check_choice("method", self.method, METHODS)
        if not isinstance(self.suction, bool):
            raise InputError("suction", "must be true or false.")
        if not isinstance(self.circle, Circle | None):
            raise InputError("circle", "must be a Circle.")
        roots = self.root_cohesion
        for value in roots.values.tolist() if isinstance(roots, DepthProfile) else [roots]:
            if value is not None:
                check_by_region(
                    "root_cohesion", check_number("root_cohesion", value), "kPa", at_least=0, at_most=500
                )
        if not isinstance(self.surcharges, list | tuple) or not all(
            isinstance(s, Surcharge) for s in self.surcharges
        ):
            raise InputError("surcharges", "must be a list of Surcharge.")
        if self.shallowest is not None:
            check_number("shallowest", self.shallowest, above=0)
            if self.circle is not None:
                raise InputError("shallowest", "would have no effect beside a circle.")
