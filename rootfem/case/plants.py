"""[roots] and [root], for each model."""

from typing import Annotated, Any, ClassVar, Literal

from rootfem.case import resolved
from rootfem.case.base import (
    Context,
    Head,
    Length,
    Number,
    PerLength,
    Quantity,
    Section,
    Speed,
    Time,
    checked,
    choose,
    default,
    number,
    under,
)
from rootfem.case.networks import Branched, text_or_number
from rootfem.case.stresses import AnyStomata, AnyStress, Salinity
from rootfem.case.values import CYCLES, GROWTH, Sheet, varying, with_depth
from rootfem.case.weather import spread
from rootfem.errors import InputError, check_number
from rootfem.files import tables
from rootfem.physics import forcing
from rootfem.physics.plants import densities, roots
from rootfem.physics.plants.crop_calendar import CropCalendar
from rootfem.tabular import LENGTH, SPEED

RootingDepth = Annotated[Any, varying("depth", LENGTH, GROWTH, interpolation="linear")]


class Area(Section):
    """The area has the dimension of the domain's plan, so it stays as written until a mesh file is read."""

    area: Annotated[Any, checked(text_or_number)] = None
    """The area that a demand or an amount applies to (cm²), by default the domain's plan area. It is a width
    in a slab, and a fraction in a column. A tree needs it."""

    def area_in(self, power: int) -> Quantity:
        with under("area"):
            return Quantity.parse(self.area, (power, 0), self.context.units)

    def built_area(self, power: int) -> dict[str, Any]:
        return {} if self.area is None else {"area": self.area_in(power).internal}


class Crop(Area):
    """Roots that meet a demand per area of ground."""

    demand: Annotated[Any, varying("demand", SPEED, CYCLES)] = None
    """The potential transpiration (cm/d), by default the weather's. It may vary in time, or follow a daily
    cycle."""
    depth: RootingDepth = None
    """The rooting depth (cm), by default the crop's. It may vary in time, or follow a growth law. A density
    needs one, and hydraulic roots are cut off at it."""
    salinity: Salinity | None = None

    def demand_and_area(self, weather: forcing.Weather | None, area_power: int) -> dict[str, Any]:
        demand = spread(self, "demand", weather.transpiration or None if weather else None)
        if demand is None:
            raise InputError(
                "demand", "is missing, and the roots need a demand: their own, or the weather's."
            )
        return {"demand": demand} | self.built_area(area_power)

    def rooting_depth(self, calendar: CropCalendar | None) -> Any:
        return calendar.root_depth if calendar and self.depth is None else self.argument("depth")

    def check_alone(self) -> None:
        """Ask for what a [crop] would otherwise give."""


class Sink(Crop):
    """A root density, in the richards model. With a crop and no `[roots]`, it is linear."""

    shape: ClassVar[type]

    density: str
    """One of the shapes below."""
    stress: AnyStress = None
    """A stress function, by default the crop's. Without one, the demand is met until the soil is air-dry."""
    compensation: Number | None = None

    def check_alone(self) -> None:
        if not isinstance(self, Tabulated):
            self.require("depth")
        elif self.depth is None:
            self.refuse("fit", reason="without a rooting depth")
        if self.stress is None:
            self.refuse("compensation", reason="without a stress function")

    def build_density(self, depth: Any) -> Any:
        own = [key for key in type(self).model_fields if key not in Sink.model_fields]
        return self.shape(depth=depth, **(self.arguments(*own) if own else {}))

    def roots(
        self, weather: forcing.Weather | None, area_power: int, calendar: CropCalendar | None = None
    ) -> roots.Roots:
        given = self.demand_and_area(weather, area_power) | self.arguments(
            "stress", "compensation", "salinity"
        )
        if calendar and self.stress is None:
            given["stress"] = calendar.stress
            if given["stress"] is None:
                self.refuse("compensation", reason="without a stress function")
        return roots.Roots(density=self.build_density(self.rooting_depth(calendar)), **given)


class Uniform(Sink):
    shape = densities.UniformDensity


class Linear(Sink):
    shape = densities.LinearDensity


class Exponential(Sink):
    shape = densities.ExponentialDensity

    decay_length: Length


class Tree(Sink):
    shape: ClassVar[type] = densities.TreeDensity

    radius: Length
    centre: list[Length] | None = None


class Vrugt(Tree):
    shape = densities.VrugtDensity

    p_depth: Number = default(1)
    peak_depth: Length = default(0)
    p_radius: Number = default(1)
    peak_radius: Length = default(0)
    radius_y: Length | None = None
    p_y: Number | None = None
    peak_y: Length | None = None


class Tabulated(Sheet, Sink):
    """Root densities against depth, inline or from a file with the columns depth and density.

    They are joined linearly, with none below the last. The rooting `depth` is optional.
    """

    depths: list[Length] | None = None
    values: list[Number] | None = None
    fit: Literal["stretch", "cut"] | None = None

    def check(self) -> None:
        self.inline_or_file("depths", "values")

    def build_density(self, depth: Any) -> densities.TabulatedDensity:
        points = self.arguments("depths", "values")
        if self.file:
            column = tables.Column(
                synonyms=("root density", "roots", "root length density", "rld", "root mass", "root biomass"),
                symbols=("root fraction", "fraction", "share"),
                at_least=0,
                labelled=True,
            )
            found = tables.read_depth_profile(
                self.file, "density", column, self.context.units, **self.sheet_options()
            )
            points = {"depths": found.depths, "values": found.values}
        return densities.TabulatedDensity(**points, depth=depth, **self.arguments("fit"))


DENSITIES: dict[str, type[Sink]] = {
    "uniform": Uniform,
    "linear": Linear,
    "exponential": Exponential,
    "tree": Tree,
    "vrugt": Vrugt,
    "table": Tabulated,
}


class Hydraulic(Crop):
    """Roots of one head.

    The root-zone model resolves the flow to them, and the richards model takes its steady rate.
    """

    length_density: Annotated[Any, with_depth("length_density", (-2, 0))]
    radius: Length
    limit_head: Head
    hydraulic_lift: bool = False
    stomata: AnyStomata = None

    def roots(
        self, weather: forcing.Weather | None, area_power: int, calendar: CropCalendar | None = None
    ) -> roots.HydraulicRoots:
        own = self.arguments(
            "length_density", "radius", "limit_head", "hydraulic_lift", "stomata", "salinity"
        )
        own["depth"] = self.rooting_depth(calendar)
        return roots.HydraulicRoots(**self.demand_and_area(weather, area_power), **own)


class Upscaled(Branched, Crop):
    """A root system as the sink of the richards model.

    It takes a root system's keys for the plant, and these.
    """

    plant_area: Annotated[Quantity, number((2, 0))]
    limit_head: Head
    layer_thickness: Length = default("2 cm")
    even: bool | None = None

    def check(self) -> None:
        super().check()
        self.refuse("depth", "area", reason="on a root system, which has its own depth and a plant_area")

    def roots(
        self, weather: forcing.Weather | None, area_power: int, calendar: CropCalendar | None = None
    ) -> roots.UpscaledRoots:
        own = self.arguments(*(key for key in type(self).model_fields if key not in (*self.labels, "demand")))
        return roots.UpscaledRoots(self.architecture(), **self.demand_and_area(weather, area_power), **own)


_OF_A_ROOT_SYSTEM = {"generate", "plant_area", "axial_conductance", "radial_conductivity"}


def _crop(value: Any, context: Context) -> Section:
    if isinstance(value, dict) and "density" not in value and value.keys() & resolved.OWN_KEYS:
        return resolved.Resolved.model_validate(value, context=context)
    if isinstance(value, dict) and "density" not in value and value.keys() & _OF_A_ROOT_SYSTEM:
        return Upscaled.model_validate(value, context=context)
    if isinstance(value, dict) and "density" not in value and value.keys() & {"length_density", "limit_head"}:
        return Hydraulic.model_validate(value, context=context)
    return choose(value, context, "density", DENSITIES)


AnyCrop = Annotated[Any, checked(_crop)]


class Porous(Section):
    """The root of the single-root model. In 3-D, each region of root may have its own `[root.NAME]`."""

    makes = roots.PorousRoot

    radius: Length | None = None
    length: Length | None = None
    alpha: PerLength
    K_axial: Speed
    K_radial: Speed
    collar_head: Head
    wall_resistance: Time = default(0)


def _profile(value: Any, context: Context) -> Section:
    """A root density's name, or a table with the keys that it has under [roots]."""
    table = {"density": value} if isinstance(value, str) else value
    if isinstance(table, dict) and "law" in table:
        table = {"density" if key == "law" else key: one for key, one in table.items()}
    elif isinstance(table, dict) and table.keys() & {"depths", "file"}:
        table = {"density": "table"} | table
    in_depth = {name: kind for name, kind in DENSITIES.items() if not issubclass(kind, Tree)}
    found = choose(table, context, "density", in_depth)
    found.refuse("demand", "area", "salinity", "stress", "compensation", reason="in a pot's density")
    return found


class Growing(Section):
    """The root of the pot."""

    labels = ("growth_rate", "density")

    radius: Length
    length: Annotated[Any, varying("length", LENGTH, GROWTH, interpolation="linear")]
    """Its whole length (cm). It may vary in time, or follow a growth law."""
    growth_rate: Speed | None = None
    """Makes a `length` that is a number grow linearly (cm/d)."""
    max_uptake: Annotated[Any, varying("max_uptake", (2, -1), CYCLES)]
    stress: AnyStress = None
    limit_head: Head | None = None
    density: Annotated[Any, checked(_profile)] = None
    """In a pot with a depth, how the length is shared out: the name of a density in depth, or a table with
    that name as its `law` and its further keys. Its `depth` is the pot's by default."""

    def check(self) -> None:
        self.one_of("stress", "limit_head")
        if isinstance(self.length, Section):
            self.refuse("growth_rate", reason="beside a length that changes by itself")

    def build(self) -> roots.GrowingRoot:
        given = self.arguments()
        if self.growth_rate is not None:
            rate = check_number("growth_rate", self.growth_rate.internal, at_least=0)
            given["length"] = forcing.LinearGrowth(check_number("length", given["length"], above=0), rate)
        if self.density is not None:
            with under("density"):
                given["density"] = self.density.build_density(self.density.argument("depth"))
        return roots.GrowingRoot(**given)
