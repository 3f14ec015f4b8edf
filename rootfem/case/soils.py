"""[soil] and [[soil]]: a law, or what is known of the soil, for the whole domain, a layer or a region."""

from dataclasses import replace
from typing import Annotated, Any

from rootfem.case.base import (
    Context,
    Head,
    Number,
    PerLength,
    Section,
    Speed,
    checked,
    choose,
    default,
    under,
)
from rootfem.case.ground import Angle, Movement, Stability, Stress, UnitWeight
from rootfem.case.heat import AnyConductivity, HeatCapacity
from rootfem.case.messages import first_error
from rootfem.case.sections import depth_or_line
from rootfem.case.soil_sources import COMPOSITION, AnyMeasured, Density, Parameters, Percentage, completed
from rootfem.case.structure import Immobile, Macropores
from rootfem.case.values import Sheet
from rootfem.errors import InputError, collect_warnings, quietly, warn
from rootfem.files.tables import read_soil_table
from rootfem.physics.soils import laws as soils
from rootfem.physics.soils import modified_van_genuchten
from rootfem.physics.soils.hysteresis import Hysteretic
from rootfem.tabular import LENGTH


class Hysteresis(Section):
    """The main wetting curve, by how it differs from the soil's own, which is the drying one."""

    alpha_ratio: Number | None = None
    alpha: PerLength | None = None
    theta_s: Number | None = None
    Ks: Speed | None = None
    start: str = "drying"


def _hysteresis(value: Any, context: Context) -> Hysteresis | None:
    if value is False:
        return None
    with first_error():
        return Hysteresis.model_validate({} if value is True else value, context=context)


class Soil(Section):
    """`[soil]` is one soil for the whole domain, and several `[[soil]]` are layers or a mesh's regions."""

    labels = (
        *("law", "texture", "bottom", "region", "measured", "free", "standard_errors", "hysteresis"),
        *("stones", "macropores", "immobile", *soils.THERMAL, *Stability.of_soils, *Movement.of_soils),
        *COMPOSITION,
    )

    law: str
    """One of the laws below. A texture, or sand and clay, stand for van Genuchten's without it."""
    bottom: Annotated[Any, checked(depth_or_line)] = None
    """The depth at which a layer ends (cm). Layers go from the top down, and the last ends at the domain's
    depth. In a section it may be a line of points [x, z], and the last layer needs none."""
    region: str | None = None
    """The mesh's region that the soil fills, or a layer's name."""
    anisotropy: Number | None = None
    specific_storage: PerLength | None = None
    bulk_density: Density | None = None
    """The dry bulk density (g/cm³), for solutes that sorb, a slope's weight, and an estimate from sand and
    clay."""
    hysteresis: Annotated[Any, checked(_hysteresis)] = None
    """`true`, or a table of the main wetting curve."""
    stones: Number | None = None
    """The share of the volume that is stones, which hold and pass no water (-). All other keys are of the
    fine earth, but an initial or a measured water content is of the whole soil."""
    macropores: Annotated[Any, checked(lambda value, context: Macropores.read(value, context, _soil))] = None
    """Cracks and channels with a law of their own. The soil's law is then that of the matrix."""
    immobile: Immobile | None = None
    """Still water, which adds to that of the soil's law and does not flow."""
    thermal_conductivity: AnyConductivity = None
    """For heat: a number, or a law. By default it is Johansen's (W/m/K)."""
    frozen_conductivity: AnyConductivity = None
    solid_heat_capacity: HeatCapacity | None = None
    cohesion: Stress | None = None
    """For `[stability]`: the effective cohesion, by default 0 (kPa)."""
    friction_angle: Angle | None = None
    """The effective angle of friction (degrees)."""
    unit_weight: UnitWeight | None = None
    """The total unit weight (kN/m³). Without it, that follows from `bulk_density` and the water."""
    shrinkage: Number | None = None
    """For `[movement]`: the free volumetric strain for each change in water content (-)."""
    swelling_index: Number | None = None
    """Or the strain that a tenfold fall in the suction, plus 10 cm, brings (-)."""
    poisson: Number | None = None
    """Poisson's ratio, by default 0.3 (-)."""
    stiffness: Stress | None = None
    """Young's modulus, which matters only between layers (kPa)."""

    def curve(self) -> Any:
        """The law without its hysteresis."""
        return super().build()

    def build(self) -> Any:
        law, fine = replace(self.curve(), **self.arguments(*soils.THERMAL)), 1 - (self.stones or 0.0)
        if self.stones is not None:
            law = law.with_stones(float(self.stones))
        for table, keys in {
            "heat": soils.THERMAL,
            "stability": Stability.of_soils,
            "movement": Movement.of_soils,
        }.items():
            for key in self.given(*keys) if table not in self.context.tables else ():
                warn(f"A soil's {key} has no effect without [{table}].")
        if self.hysteresis is None:
            return law
        with under("hysteresis"):
            given = self.hysteresis.arguments()
            return Hysteretic(
                law, **given | {key: fine * given[key] for key in given.keys() & {"theta_s", "Ks"}}
            )


class _Fittable(Soil):
    measured: AnyMeasured = None
    """Points to which the law's missing parameters are fitted: a file, a table of them, or a list of
    these."""
    free: list[str] | None = None
    """Parameters that are fitted to the points although they have a default, such as `["l"]`."""
    standard_errors: Parameters = None
    """Those of the fit to the points, which fills them in. They change nothing."""

    def check(self) -> None:
        if self.measured is None:
            self.refuse("free", "standard_errors", reason="without measured points")


class _Law(_Fittable):
    theta_r: Number
    theta_s: Number
    Ks: Speed


class VanGenuchten(_Law):
    makes = soils.VanGenuchten

    texture: str | None = None
    """A USDA class such as "sandy loam", whose means (Carsel and Parrish 1988) stand for the parameters that
    are not given."""
    sand: Percentage | None = None
    silt: Percentage | None = None
    clay: Percentage | None = None
    field_capacity: Number | None = None
    wilting_point: Number | None = None
    alpha: PerLength
    n: Number
    l: Number = default(0.5)
    air_entry: Head = default(0)


class ModifiedVanGenuchten(Soil):
    makes = modified_van_genuchten.ModifiedVanGenuchten

    theta_r: Number
    theta_s: Number
    Ks: Speed
    alpha: PerLength
    n: Number
    l: Number = default(0.5)
    theta_a: Number | None = None
    theta_m: Number | None = None
    theta_k: Number | None = None
    K_k: Speed | None = None


class BrooksCorey(_Law):
    makes = soils.BrooksCorey

    air_entry: Head
    pore_index: Number
    l: Number = default(1)


class Gardner(_Fittable):
    makes = soils.Gardner

    theta_r: Number = default(0.05)
    theta_s: Number = default(0.45)
    Ks: Speed
    alpha: PerLength


class Kosugi(_Law):
    makes = soils.Kosugi

    median_head: Head
    sigma: Number
    l: Number = default(0.5)


class Durner(_Law):
    makes = soils.Durner

    alpha: PerLength
    n: Number
    alpha2: PerLength
    n2: Number
    w2: Number
    l: Number = default(0.5)


class Haverkamp(_Law):
    makes = soils.Haverkamp

    A: Number
    """The scale of the retention curve, for heads in the case's unit of length (cm^β)."""
    beta: Number
    B: Number
    """The scale of the conductivity curve, likewise (cm^γ)."""
    gamma: Number

    def curve(self) -> soils.Haverkamp:
        # A and B are lengths to the powers beta and gamma.
        soil, cm = super().curve(), self.context.units.factor(LENGTH)
        try:
            return replace(soil, A=soil.A * cm**soil.beta, B=soil.B * cm**soil.gamma)
        except OverflowError:
            raise InputError("beta" if soil.beta > soil.gamma else "gamma", "is too large.") from None


class Tabulated(Sheet, Soil):
    """Measured points, inline or from a file with the columns head, water content and conductivity."""

    heads: list[Head] | None = None
    water_contents: list[Number] | None = None
    conductivities: list[Speed] | None = None

    def check(self) -> None:
        self.inline_or_file("heads", "water_contents", "conductivities")

    def curve(self) -> soils.TabulatedSoil:
        points = self.arguments("heads", "water_contents", "conductivities")
        if self.file:
            points = read_soil_table(
                self.file, self.context.units, bulk_density=self.bulk_density, **self.sheet_options()
            )
        return soils.TabulatedSoil(**points, **self.arguments("anisotropy", "specific_storage"))


LAWS: dict[str, type[Soil]] = {
    "van-genuchten": VanGenuchten,
    "modified-van-genuchten": ModifiedVanGenuchten,
    "brooks-corey": BrooksCorey,
    "gardner": Gardner,
    "kosugi": Kosugi,
    "durner": Durner,
    "haverkamp": Haverkamp,
    "table": Tabulated,
}


def _soil(value: Any, context: Context, key: str = "soil") -> Section:
    if isinstance(value, dict):
        with quietly(), collect_warnings() as doubts:
            value = completed(value, context, LAWS)
        for doubt in doubts:
            warn(f"{key}: {doubt}")
    return choose(value, context, "law", LAWS)


AnySoil = Annotated[Soil, checked(_soil)]


def _soils(value: Any, context: Context) -> Any:
    if not isinstance(value, list):
        return _soil(value, context)
    layers = []
    for count, layer in enumerate(value, 1):
        with under(str(count)), first_error():
            layers.append(_soil(layer, context, f"soil.{count}"))
    if not layers:
        raise InputError("", "needs at least one soil.")
    return layers


Soils = Annotated[Any, checked(_soils)]
"""One soil, or a list of them."""
