"""What a user says of how soil shrinks and swells."""

from dataclasses import dataclass

from rootfem.errors import InputError
from rootfem.physics.ground.by_region import ByRegion, check_by_region


@dataclass(frozen=True, kw_only=True, eq=False)
class Movement:
    """Elastic soil that shrinks and swells with its water, from its initial state. The flow does not feel it.

    The base is fixed, the sides are on rollers, and the ground and any pipes are free. A slab or a section
    is in plane strain. Each property is a number, or one for each region by name. A region that has neither
    a `shrinkage` nor a `swelling_index` keeps its volume.

    Settlement is positive downward. The probes, profiles and fields gain `settlement`, and in 2-D and 3-D the
    fields gain `displacement`. The series and the summary have the ground's `mean_settlement`,
    `max_settlement` and `max_heave` under `movement`, and in 2-D and 3-D its steepest tilt, `max_tilt`.

    Args:
        shrinkage: The free volumetric strain for each change in water content: 1 for a soft clay, and 0 for
            sand (-).
        swelling_index: Or the strain that a tenfold fall in the suction, plus 10 cm, brings (-).
        poisson: Poisson's ratio, by default 0.3 (-).
        stiffness: Young's modulus, which matters only between regions (kPa).
    """

    shrinkage: ByRegion = None
    swelling_index: ByRegion = None
    poisson: ByRegion = None
    stiffness: ByRegion = None

    def __post_init__(self) -> None:
        check_by_region("shrinkage", self.shrinkage, at_least=0, at_most=1.5)
        check_by_region("swelling_index", self.swelling_index, at_least=0, at_most=0.5)
        check_by_region("poisson", self.poisson, at_least=0, at_most=0.49)
        check_by_region("stiffness", self.stiffness, "kPa", above=0)
        if self.shrinkage is None and self.swelling_index is None:
            raise InputError(
                "shrinkage", "is missing. Some soil needs it, or a swelling_index, or nothing moves."
            )
