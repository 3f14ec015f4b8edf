"""Boundaries that stand for drains and groundwater. Depths are in cm below the top of the domain."""

import math
from dataclasses import KW_ONLY, dataclass

from rootfem.errors import InputError, check_number
from rootfem.physics.forcing import Forcing, check_forcing
from rootfem.physics.inflow import Inlet


@dataclass(frozen=True)
class Aquifer(Inlet):
    """An aquifer behind a resisting layer, at any boundary of any domain.

    The outflow is (total head at the boundary - the aquifer's)/resistance.

    Args:
        depth: The depth at which the aquifer's water would stand (cm). It may vary in time.
        resistance: The layer's thickness over its conductivity (d).
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    depth: Forcing
    resistance: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forcing("depth", self.depth)
        check_number("resistance", self.resistance, above=0)


@dataclass(frozen=True)
class Drains(Inlet):
    """Parallel drains, for the bottom of a column that stands midway between two (Hooghoudt 1940).

    They take (8 Ks d m + 4 Ks m²)/L², with m the water table's height above them. They draw at their own
    depth, so the soil below them is at rest, but the water counts as `outflow.bottom`. They give none back.
    In 2-D and 3-D, mesh the drain and make it a SeepageFace.

    Args:
        depth: The depth of the drains (cm).
        spacing: The distance L between them (cm).
        equivalent_depth: Hooghoudt's d (cm). Without it, d is computed from the next two (van der Molen and
            Wesseling 1991).
        radius: The radius of a drain (cm).
        impermeable_depth: The depth of the tight layer, from the surface (cm).
        Ks: The horizontal conductivity at saturation (cm/d), by default the soil's at the drains.
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    depth: float
    spacing: float
    _: KW_ONLY
    equivalent_depth: float | None = None
    radius: float | None = None
    impermeable_depth: float | None = None
    Ks: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("depth", self.depth, above=0)
        check_number("spacing", self.spacing, above=0)
        if self.Ks is not None:
            check_number("Ks", self.Ks, above=0)
        others = [self.radius, self.impermeable_depth].count(None)
        if others != (0 if self.equivalent_depth is None else 2):
            raise InputError("equivalent_depth", "give either this, or radius and impermeable_depth.")
        if self.equivalent_depth is None:
            check_number("radius", self.radius, above=0, below=self.spacing / 10)
            check_number("impermeable_depth", self.impermeable_depth, at_least=self.depth)
        else:
            check_number("equivalent_depth", self.equivalent_depth, at_least=0)

    def thickness(self) -> float:
        """Hooghoudt's equivalent depth, as given or from the series of van der Molen and Wesseling (1991)."""
        if self.radius is None or self.impermeable_depth is None:
            return self.equivalent_depth or 0.0
        below = self.impermeable_depth - self.depth
        if below == 0:
            return 0.0
        x = 2 * math.pi * below / self.spacing
        if x <= 0.5:
            series = math.pi**2 / (4 * x) + math.log(x / (2 * math.pi))
        else:
            series = -2 * sum(math.log(math.tanh(n * x)) for n in range(1, 40))
        return min(
            math.pi * self.spacing / 8 / (math.log(self.spacing / (math.pi * self.radius)) + series), below
        )

    def outflow(self, table: float, Ks: float) -> tuple[float, float]:
        """The outflow (cm/d) with the water table at the depth `table`, and its slope as that rises."""
        m, d, scale = self.depth - table, self.thickness(), 4 * Ks / self.spacing**2
        return (scale * m * (2 * d + m), 2 * scale * (d + m)) if m >= 0 else (0.0, 0.0)


@dataclass(frozen=True)
class DeepDrainage(Inlet):
    """An outflow of rate × exp(-depth of the water table/decay_length) (Hopmans and Stricker 1989).

    It is for the bottom of a column.

    Args:
        rate: The outflow with the water table at the surface (cm/d).
        decay_length: The fall of the water table over which the outflow falls by a factor of e (cm).
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    rate: float
    decay_length: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rate", self.rate, above=0)
        check_number("decay_length", self.decay_length, above=0)

    def outflow(self, table: float) -> tuple[float, float]:
        """As for Drains. Under a pond it goes on rising along its tangent."""
        slope = self.rate / self.decay_length * math.exp(-max(table, 0) / self.decay_length)
        return slope * (self.decay_length - min(table, 0)), slope
