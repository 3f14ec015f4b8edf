"""Boundary conditions. A head or inflow is a number, a table, `f(t)`, or `f(t, x)` with x[-1] upward."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from rootfem.errors import InputError, check_number
from rootfem.physics.forcing import Forcing, Weather, check_forcing
from rootfem.physics.groundwater import Aquifer, DeepDrainage, Drains
from rootfem.physics.inflow import Inlet

DRIEST_HEAD = -1e8
"""The laws are followed down to this head, in cm: ten times drier than an oven."""


@dataclass(frozen=True)
class Head(Inlet):
    """A boundary that is held at a pressure head.

    Args:
        head: The head (cm). It may vary in time.
        evaporates: Whether water that leaves here leaves its solutes behind.
        holds: A table in time, of 1 while the head is held and 0 while it is not (-). By default it always
            is.
        inflow: The flow into the soil while it is not held (cm/d), by default none. It may vary in time.
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    head: Forcing
    _: KW_ONLY
    evaporates: bool = False
    holds: Forcing | None = None
    inflow: Forcing | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forcing("head", self.head, above=DRIEST_HEAD)
        if self.holds is not None:
            check_forcing("holds", self.holds, at_least=0)
            check_forcing("inflow", self.inflow or 0.0)
        elif self.inflow is not None:
            raise InputError("inflow", "would have no effect without `holds`, as the head is always held.")


@dataclass(frozen=True)
class Flux(Inlet):
    """A boundary with a given flow into the soil, which is imposed whatever head that takes.

    Args:
        inflow: The flow per area of boundary (cm/d). It may vary in time.
        macropore_share: The share of what arrives that enters the soil's macropores (-), by default their
            share of its volume.
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    inflow: Forcing
    _: KW_ONLY
    macropore_share: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forcing("inflow", self.inflow)
        check_number("macropore_share", self.macropore_share or 0, at_least=0, at_most=1)


@dataclass(frozen=True)
class WaterTable(Inlet):
    """Hydrostatic heads about a level water table, above it too: a boundary, or an initial state.

    Args:
        depth: The depth of the water table below the domain's highest point (cm). At a boundary it may vary
            in time.
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    depth: Forcing

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forcing("depth", self.depth)


@dataclass(frozen=True)
class OpenWater(Inlet):
    """A ditch, river or reservoir. The boundary is hydrostatic under the water, and a seepage face above it.

    A level that rises over dry soil wets each node at once, which takes some tens of short steps for each.

    Args:
        depth: The depth of the water's level below the domain's highest point (cm). It may vary in time.
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    depth: Forcing

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forcing("depth", self.depth)


@dataclass(frozen=True)
class FreeDrainage(Inlet):
    """A unit gradient: water leaves at the soil's conductivity, through the parts that face down.

    Args:
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """


@dataclass(frozen=True)
class SeepageFace(Inlet):
    """A boundary that is sealed while the soil is drier than a head, and lets water out at that head.

    Args:
        head: The head at which water seeps out (cm).
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: With heat, the temperature that is held at the boundary (°C). It may vary in time.
            Without one, only the water carries heat across.
        heat_transfer: Makes `temperature` that of the air beyond, and of the water that enters, with this
            coefficient of transfer (W/m²/K).
    """

    head: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("head", self.head, above=DRIEST_HEAD)


@dataclass(frozen=True)
class Atmosphere(Inlet):
    """Rain and evaporation, per horizontal area.

    Ponded water stays where it fell, and runoff does not infiltrate further down a slope. Water that seeps up
    through the surface counts as runoff. A pond that is too deep at the start runs off at once, with a
    warning.

    Args:
        weather: The Weather that gives the rates.
        min_head: Evaporation is cut so that it never takes the surface below this head (cm).
        max_ponding: Water ponds up to this depth, and the rest runs off (cm).
        macropore_share: The share of what arrives that enters the soil's macropores (-), by default their
            share of its volume. What one domain cannot take goes to the other.
        concentration: By solute, the concentration of the water that enters (c). Each may vary in time, or be
            "soil" for the concentration in the soil where it enters. It is 0 by default.
        held_concentration: By solute, a concentration that is held at the boundary whatever flows (c).
        temperature: The air's temperature, by default the weather's (°C). With heat, the ground is held at
            it, or lies behind the snow. Rain arrives at it, but not below 0 °C.
        heat_transfer: The coefficient of transfer between the ground and the air, in series with any snow
            (W/m²/K).
    """

    weather: Weather
    _: KW_ONLY
    min_head: Forcing = -15000.0
    max_ponding: float = 0.0
    macropore_share: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.weather, Weather):
            raise InputError("weather", "must be a Weather, such as Weather(rain=1, evaporation=0.3).")
        check_forcing("min_head", self.min_head, above=DRIEST_HEAD, below=0)
        check_number("max_ponding", self.max_ponding, at_least=0)
        check_number("macropore_share", self.macropore_share or 0, at_least=0, at_most=1)


Boundary = (
    Head
    | Flux
    | WaterTable
    | OpenWater
    | FreeDrainage
    | SeepageFace
    | Atmosphere
    | Aquifer
    | Drains
    | DeepDrainage
)


@dataclass(frozen=True)
class Steady:
    """An initial state: the steady flow, without roots, under boundaries as they are at time 0.

    Args:
        boundaries: The conditions by name, by default the run's own. Boundaries that are not named are
            sealed.
    """

    boundaries: Mapping[str, Boundary] | None = None

    def __post_init__(self) -> None:
        if self.boundaries is not None and not isinstance(self.boundaries, Mapping):
            raise InputError("boundaries", 'must be a dict by name, such as {"top": Flux(0.1)}.')
