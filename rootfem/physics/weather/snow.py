"""What a user says of snow."""

from dataclasses import dataclass

from rootfem.errors import InputError, check_number


@dataclass(frozen=True, kw_only=True)
class Snow:
    """A pack of snow on an atmosphere, which melts by degree-days. A weather that has a temperature has one.

    The pack holds no liquid, so rain runs through it, and it does not sublimate. It stops evaporation from
    the soil. With heat, it insulates the ground by its depth over its conductivity. Solutes in the snow come
    with its melt.

    `rain` stays all the precipitation. The summary's `snow` has `snowfall`, which is what passed the leaves,
    `melt`, `water_equivalent` and `max_water_equivalent`. The series has the first three.

    Args:
        threshold: Precipitation is snow below this temperature of the air, and the pack melts above it (°C).
        transition: The range about the threshold over which the share of snow falls from all to none (K).
        melt_factor: The melt for each kelvin above the threshold (cm/d).
        ground_melt: The melt from below, in any weather (cm/d).
        density: The pack's density (g/cm³).
        conductivity: Its thermal conductivity (W/m/K), by default that of its density by Sturm et al. (1997).
        initial: Its water equivalent at time 0 (cm).
    """

    threshold: float = 0.0
    transition: float = 0.0
    melt_factor: float = 0.25
    ground_melt: float = 0.0
    density: float = 0.25
    conductivity: float | None = None
    initial: float = 0.0

    def __post_init__(self) -> None:
        if abs(check_number("threshold", self.threshold)) > 10:
            raise InputError(
                "threshold", f"must be within 10 K of 0 °C, not {self.threshold:g}. It is in °C."
            )
        check_number("transition", self.transition, at_least=0, at_most=20)
        check_number("melt_factor", self.melt_factor, at_least=0)
        check_number("ground_melt", self.ground_melt, at_least=0)
        if check_number("density", self.density, at_least=0.01) > 0.92:
            raise InputError(
                "density", f"is in g/cm³, and no snow has {self.density:g}. It may be meant in kg/m³."
            )
        if self.conductivity is not None:
            check_number("conductivity", self.conductivity, above=0, at_most=2.5)
        check_number("initial", self.initial, at_least=0)

    @property
    def _resistance(self) -> float:
        """That of a pack that holds 1 cm of water, in m² K/W."""
        rho = self.density
        sturm = 0.023 + 0.234 * rho if rho < 0.156 else 0.138 - 1.01 * rho + 3.233 * rho**2
        return 0.01 / rho / (self.conductivity or sturm)
