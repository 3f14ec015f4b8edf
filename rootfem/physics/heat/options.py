"""What a user says of heat."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rootfem.errors import InputError, check_number
from rootfem.physics.heat.temperature import check_temperature


@dataclass(frozen=True, kw_only=True, eq=False)
class Heat:
    """Heat in the soil, by conduction and with the water, and the frost that it brings.

    The soils give their `thermal_conductivity`, and the boundaries their `temperature`. An atmosphere takes
    its weather's. Temperatures are in °C, from -90 to 60.

    The probes, profiles and fields gain `temperature`, `ice`, which is counted as its water, and
    `total_water_content`. Their `water_content` is the liquid, and their `head` is the liquid's. An initial
    head or water content gives the total. A column has `frost_depth`, which is that of the deepest ice
    content above 0.02, and `max_frost_depth`. The summary has under `heat`:

    - `outflow.BOUNDARY`, which is conducted, `carried`, which is what leaves with the water, counted from
      0 °C, and `storage_change`. These add up to 0, are in `unit`, and are in the series too;
    - `balance_error`, which is what is unexplained, over all that moved;
    - `min_temperature` and `max_temperature`, in the soil over the run;
    - `conductivity_method`, if a soil's conductivity was estimated.

    Args:
        initial: The temperature at time 0, as a number, a DepthProfile or a function of x (°C). In a steady
            solve it is a first guess.
        frost: Whether the water freezes below 0 °C.
        viscosity: Whether the hydraulic conductivity follows the water's viscosity. The soil's own is then
            that at 20 °C.
        dispersivity: In a column, the length by which the flow spreads heat, as it does a solute (cm).
    """

    initial: float | Callable[..., Any] | None = None
    frost: bool = True
    viscosity: bool = False
    dispersivity: float = 0.0

    def __post_init__(self) -> None:
        check_temperature("initial", self.initial)
        check_number("dispersivity", self.dispersivity, at_least=0)
        for name in ("frost", "viscosity"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(name, "must be true or false.")
