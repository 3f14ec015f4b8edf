"""[initial] and [boundary.NAME]."""

from typing import Annotated, Any

from rootfem.case.base import (
    Context,
    Head,
    Length,
    Number,
    Section,
    Speed,
    Time,
    any_of,
    checked,
    choose,
    default,
    under,
)
from rootfem.case.heat import HeatTransfer, TemperatureInTime
from rootfem.case.messages import first_error
from rootfem.case.values import CYCLES, Concentrations, varying, with_depth
from rootfem.case.weather import RATES, spreads_weather, with_rates
from rootfem.errors import InputError
from rootfem.physics import boundaries, forcing, groundwater
from rootfem.tabular import LENGTH, NONE, SPEED

_OF_SOLUTES = ("concentration", "held_concentration")
_OF_HEAT = ("temperature", "heat_transfer")


class UniformInitial(Section):
    head: Head | None = None
    water_content: Number | None = None

    def check(self) -> None:
        self.one_of(*(key for key in type(self).model_fields if key not in self.labels))

    def build(self) -> dict[str, Any]:
        """The model's keyword."""
        ((key, value),) = self.arguments().items()
        return (
            {"initial_head": boundaries.WaterTable(value)}
            if key == "water_table"
            else {f"initial_{key}": value}
        )


class Within(Section):
    """The ranges of a boundary's part."""

    x: list[Length] | None = None
    """Its two ends along x (cm)."""
    y: list[Length] | None = None
    """The same along y (cm)."""
    z: list[Length] | None = None
    """The same in height (cm)."""
    depth: list[Length] | None = None
    """The same in depth below the ground (cm)."""

    def check(self) -> None:
        if not self.model_fields_set:
            raise InputError("", "needs a range of x, y, z or depth.")
        for axis, ends in self.entries().items():
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise InputError(axis, "must be two numbers, the smaller first.")

    def build(self) -> dict[str, tuple[float, ...]]:
        return {axis: tuple(ends) for axis, ends in self.arguments().items()}


class Boundary(Section):
    """`[boundary.NAME]` sets the condition on the boundary NAME. Those that are not named are sealed."""

    labels = ("type", "on", "within")

    type: str
    """One of the types below."""
    on: str | None = None
    """Makes NAME a new boundary, split off this one. On a mesh file it may be left out, and the whole outside
    is then searched."""
    within: Within | None = None
    """The part that is split off, as in `{ x = [0, 25] }`. The mesh is cut at its edges."""
    concentration: Concentrations = None
    held_concentration: Concentrations = None
    temperature: TemperatureInTime = None
    """With `[heat]`, the temperature that is held here (°C). It may vary in time. An atmosphere has the
    weather's by default. Without one, only the water carries heat across."""
    heat_transfer: HeatTransfer | None = None
    """Makes `temperature` that of the air beyond, with this coefficient of transfer (W/m²/K)."""

    def condition(self, weather: forcing.Weather | None) -> boundaries.Boundary:
        return self.build()


class FixedHead(Boundary):
    makes = boundaries.Head

    head: Annotated[Any, varying("head", LENGTH, head=True)]
    evaporates: bool | None = None
    holds: Annotated[Any, varying("holds", NONE)] = None
    inflow: Annotated[Any, varying("inflow", SPEED, CYCLES)] = None


class Flux(Boundary):
    makes = boundaries.Flux

    inflow: Annotated[Any, varying("inflow", SPEED, CYCLES)]
    macropore_share: Number | None = None


class WaterTable(Boundary):
    makes = boundaries.WaterTable

    depth: Annotated[Any, varying("depth", LENGTH, interpolation="linear")]


class OpenWater(WaterTable):
    makes = boundaries.OpenWater  # type: ignore[assignment]


class FreeDrainage(Boundary):
    makes = boundaries.FreeDrainage


class SeepageFace(Boundary):
    makes = boundaries.SeepageFace

    head: Head = default(0)


class Sealed(Boundary):
    """No flow, for a part that has a temperature, or only takes irrigation."""

    def build(self) -> boundaries.Flux:
        self.refuse("concentration", reason="where no water enters")
        return boundaries.Flux(0.0, **self.arguments("held_concentration", *_OF_HEAT))


class Aquifer(WaterTable):
    makes = groundwater.Aquifer  # type: ignore[assignment]

    resistance: Time


class Drains(Boundary):
    makes = groundwater.Drains

    depth: Length
    spacing: Length
    equivalent_depth: Length | None = None
    radius: Length | None = None
    impermeable_depth: Length | None = None
    Ks: Speed | None = None

    def check(self) -> None:
        if 0 < self.spacing < 2 * self.depth:
            self.ask_unit("spacing", self.spacing, "m")


class DeepDrainage(Boundary):
    makes = groundwater.DeepDrainage

    rate: Speed
    decay_length: Length


class Atmosphere(Boundary):
    """Rain and evaporation, per horizontal area."""

    rain: Annotated[Any, varying("rain", SPEED, CYCLES)] = None
    """The precipitation (cm/d), by default the weather's. It may vary in time."""
    potential_evaporation: Annotated[Any, varying("potential_evaporation", SPEED, CYCLES)] = None
    """The soil's potential evaporation (cm/d), likewise."""
    min_head: Annotated[Any, varying("min_head", LENGTH, head=True)] = default("-15000 cm")
    max_ponding: Length = default(0)
    macropore_share: Number | None = None

    @property
    def needs_weather(self) -> bool:
        return any(rate is None or spreads_weather(rate) for rate in (self.rain, self.potential_evaporation))

    def condition(self, weather: forcing.Weather | None) -> boundaries.Atmosphere:
        if weather is None and not self.given(*RATES):
            raise InputError("", "needs a [weather], or its own rain or potential_evaporation.")
        own = with_rates(weather or forcing.Weather(), self)
        return boundaries.Atmosphere(
            own, **self.arguments("min_head", "max_ponding", "macropore_share", *_OF_SOLUTES, *_OF_HEAT)
        )


TYPES: dict[str, type[Boundary]] = {
    "head": FixedHead,
    "flux": Flux,
    "water-table": WaterTable,
    "open-water": OpenWater,
    "free-drainage": FreeDrainage,
    "seepage-face": SeepageFace,
    "atmosphere": Atmosphere,
    "sealed": Sealed,
    "aquifer": Aquifer,
    "drains": Drains,
    "deep-drainage": DeepDrainage,
}
AnyBoundary = Annotated[Boundary, any_of("type", TYPES)]


def _steady(value: Any, context: Context) -> Any:
    if value is True:
        return value
    if not isinstance(value, dict) or not value:
        raise InputError("", "must be true, for the run's own boundaries, or a table of boundaries by name.")
    found = {}
    for name, table in value.items():
        with under(name), first_error():
            found[name] = choose(table, context, "type", TYPES)
            found[name].refuse("on", "within", reason="here; name the part in [boundary]")
            found[name].refuse(*_OF_SOLUTES, *_OF_HEAT, reason="on the steady flow")
    return found


class Initial(UniformInitial):
    """The state at time 0, by one of the first four keys. In a steady solve it is a first guess."""

    labels = ("hold_flow",)

    head: Annotated[Any, with_depth("head", LENGTH, head=True)] = None
    """The pressure head (cm). It may vary with depth, but not in a pot."""
    water_content: Annotated[Any, with_depth("water_content", NONE)] = None
    """The water content (cm³/cm³), likewise."""
    water_table: Length | None = None
    """The depth of a water table, about which the heads are hydrostatic (cm)."""
    steady: Annotated[Any, checked(_steady)] = None
    """The steady flow, without roots, under the boundaries as they are at time 0: `true` for the run's own,
    or a table of others by name, such as `[initial.steady.top]`. Those that it does not name are sealed."""
    hold_flow: bool | None = None

    def start(self, weather: forcing.Weather | None) -> dict[str, Any]:
        """The model's keyword."""
        if self.steady is None:
            return self.build()
        conditions = {}
        for name, boundary in ({} if self.steady is True else self.steady).items():
            with under(f"steady.{name}"):
                conditions[name] = boundary.condition(weather)
        return {"initial_head": boundaries.Steady(conditions or None)}
