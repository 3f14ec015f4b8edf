"""The top level of a case for Richards' equation, and for the root zone, which extends it."""

from typing import Annotated, Any

from rootfem.case import domains, plants
from rootfem.case.base import checked, default, join, under
from rootfem.case.boundaries import (
    AnyBoundary,
    Atmosphere,
    Initial,
)
from rootfem.case.field import Crop, Irrigation, each, one_or_more
from rootfem.case.ground import Movement, Stability
from rootfem.case.heat import AnySnow, Heat
from rootfem.case.resolved import Resolved
from rootfem.case.sections import GroundSection
from rootfem.case.soils import Soils
from rootfem.case.solutes import Solute
from rootfem.case.top import TRANSIENT_KEYS, Model, one_soil, probe
from rootfem.case.weather import Weather, spreads_weather
from rootfem.errors import InputError, warn
from rootfem.parallel import on_all

_OWN_NAME = 'A part needs a name of its own: [boundary.patch], on = "top".'
_STRUCTURE = {"macropores": "macropores", "immobile": "still_water"}
"""The keys of a soil that are arguments of the model."""


class Richards(Model):
    renamed = TRANSIENT_KEYS | {
        "boundaries": "boundary",
        "layers": "soil",
        "scale": "domain.units",
        "bulk_density": "soil.bulk_density",
        "hold_flow": "initial.hold_flow",
        "inclination": "domain.inclination",
    }

    domain: domains.AnyDomain
    soil: Soils
    initial: Initial
    weather: Weather | None = None
    snow: AnySnow = None
    heat: Heat | None = None
    stability: Stability | None = None
    movement: Movement | None = None
    boundary: dict[str, AnyBoundary] | None = None
    crop: Annotated[Any, one_or_more(Crop)] = None
    irrigation: Annotated[Any, one_or_more(Irrigation)] = None
    roots: plants.AnyCrop = None
    solutes: dict[str, Solute] | None = None
    time: domains.PeriodOrSteady
    probes: dict[str, Annotated[Any, checked(probe)]] | None = None
    numerics: domains.MeshNumerics = default({})

    def check(self) -> None:
        self._check_soils()
        with under("numerics"):
            if isinstance(self.domain, domains.MeshFile):
                self.numerics.refuse("cells", reason="with a mesh file")
            if isinstance(self.domain, GroundSection):
                self.numerics.refuse("cells", reason="in a section, which takes `refine`")
            if getattr(self.time, "steady", False):
                self.numerics.refuse("tolerance", "max_step", reason="in a steady solve")
        for name, boundary in (self.boundary or {}).items():
            if boundary.within and boundary.on is None and not isinstance(self.domain, domains.MeshFile):
                raise InputError(f"boundary.{name}.on", f"is missing. {_OWN_NAME}")
        for key, section in [("roots", self.roots), *each("irrigation", self.irrigation)]:
            if getattr(section, "area", None) is not None and isinstance(self.domain, domains.Shape):
                with under(key):
                    section.area = section.area_in({"column": 0, "slab": 1}.get(self.domain.shape, 2))
        plant = self.roots.generate if isinstance(self.roots, plants.Upscaled) else None
        if plant and plant.depth is None and isinstance(self.domain, domains.Shape):
            plant.depth = self.domain.depth
        if isinstance(self.roots, Resolved):
            self.refuse("crop", reason="on resolved roots, whose demand and shape are their own")
            if self.roots.region is not None and isinstance(self.domain, domains.Shape):
                raise InputError("roots.region", "needs a mesh file. In a box, give the root's `paths`.")
        if getattr(self.time, "steady", False):
            self.refuse("crop", "irrigation", "solutes", reason="in a steady solve")
        if self.crop is not None:
            self.require("weather")
            return
        if isinstance(self.roots, plants.Crop):
            with under("roots"):
                self.roots.check_alone()
        warmth = self.weather is not None and (self.weather.temperature is not None or self.snow or self.heat)
        air = any(
            isinstance(one, Atmosphere) and (one.needs_weather or warmth)
            for one in (self.boundary or {}).values()
        )
        crop = isinstance(self.roots, plants.Crop) and (
            self.roots.demand is None or spreads_weather(self.roots.demand)
        )
        if not (air or crop):
            self.refuse("weather", reason='with no boundary of type "atmosphere" and no roots that use it')

    def _check_soils(self) -> None:
        if not isinstance(self.soil, list):
            return one_soil(self.soil)
        if isinstance(self.domain, GroundSection):
            for count, layer in enumerate(self.soil, 1):
                with under(f"soil.{count}"):
                    layer.require(*["bottom"] * (count < len(self.soil)))
                    if self._regions().index(name := self._regions()[count - 1]) < count - 1:
                        raise InputError("region", f"{name!r} is named twice.")
            return None
        key = "region" if self.soil[0].region is not None and self.soil[0].bottom is None else "bottom"
        if key == "region" and not isinstance(self.domain, domains.MeshFile):
            raise InputError("soil.1.bottom", "is missing. Only a mesh file has regions of its own.")
        above = 0.0
        for count, layer in enumerate(self.soil, 1):
            with under(f"soil.{count}"):
                layer.require(key)
                if key == "region":
                    layer.refuse("bottom", reason="where the soils go by region")
                elif isinstance(layer.bottom, list):
                    raise InputError("bottom", 'may be a line only where the shape is "section".')
                elif layer.bottom <= above:
                    raise InputError(
                        "bottom", f"must be deeper than {above:g}, since layers go from the top down."
                    )
                above = layer.bottom
                if self._regions().index(name := self._regions()[count - 1]) < count - 1:
                    raise InputError("region", f"{name!r} is named twice.")
        if isinstance(self.domain, domains.Shape) and abs(above - self.domain.depth) > 1e-9 * above:
            raise InputError(
                f"soil.{len(self.soil)}.bottom",
                f"must be the domain's depth, {self.domain.depth:g}, not {above:g}.",
            )
        return None

    def _regions(self) -> list[str]:
        return [layer.region or f"layer{count}" for count, layer in enumerate(self.soil, 1)]

    def case_key(self, field: str) -> str:
        key = super().case_key(field).replace("roots.density.depth", "roots.depth")
        if key == "roots.demand" and self.weather and getattr(self.roots, "demand", None) is None:
            return self._weather_key("potential_transpiration")
        for own, events in each("irrigation", self.irrigation):
            if key == f"{own}.times" and events.dates is not None:
                return f"{own}.dates"
        for name, boundary in (self.boundary or {}).items():
            for argument, own in (("rain", "rain"), ("evaporation", "potential_evaporation")):
                if key == f"boundary.{name}.weather.{argument}":
                    return f"boundary.{name}.{own}" if boundary.given(own) else self._weather_key(own)
            if key.startswith(f"boundary.{name}.weather.") and key.endswith(
                ("leaf_area_index", "temperature")
            ):
                return key.removeprefix(f"boundary.{name}.")
        table, _, rest = key.partition(".")
        own, _, region = rest.partition(".")
        if table in ("stability", "movement") and own in (
            *Stability.of_soils,
            *Movement.of_soils,
            "bulk_density",
        ):
            layered = isinstance(self.soil, list) and (region or len(self.soil) == 1)
            return (
                f"soil.{self._regions().index(region) + 1 if region else 1}.{own}"
                if layered
                else f"soil.{own}"
            )
        for name in (name for name, argument in _STRUCTURE.items() if argument == table):
            if not isinstance(self.soil, list):
                return join("soil", name, rest)
            regions = self._regions()
            count, rest = (regions.index(own) + 1, region) if own in regions else (1, rest)
            return join("soil", count, name, rest)
        if table == "pipes":
            return f"domain.{key}"
        if key == "keep":
            return "roots.region"
        if key == "domain.refine":
            return "numerics.refine"
        if key == "roots.architecture" and not isinstance(self.roots, list):
            return "roots.file" if self.roots.file else "roots.generate"
        if self.initial.steady is not None and key.startswith("initial.head"):
            return "initial.steady" + key.removeprefix("initial.head").removeprefix(".boundaries")
        if key == "initial.head" and self.initial.water_table is not None:
            return "initial.water_table"
        for count, name in enumerate(self._regions() if isinstance(self.soil, list) else [], 1):
            if key == f"soil.bulk_density.{name}":
                return f"soil.{count}.bulk_density"
            if f"{key}.".startswith(f"soil.{name}."):
                return f"soil.{count}{key.removeprefix(f'soil.{name}')}"
        return key

    def _weather_key(self, rate: str) -> str:
        from_crop = self.crop and self.weather and rate != "rain" and not self.weather.given(rate)
        return "weather.reference_evapotranspiration" if from_crop else f"weather.{rate}"

    def make(self, comm: Any) -> Any:
        given = on_all(comm, self._inputs)
        weather, calendar = given.get("weather"), given.pop("calendar", None)
        domain = self._domain(comm, given)
        for name, boundary in (self.boundary or {}).items():
            if boundary.given("on", "within"):
                if name in domain.boundaries:
                    raise InputError(f"boundary.{name}", f"is a boundary already. {_OWN_NAME}")
                with under(f"boundary.{name}"):
                    domain = domain.with_boundary(
                        name, on=boundary.on, within=boundary.argument("within") or {}
                    )
        power = 2 if domain.axisymmetric else domain.mesh.geometry.dim - 1
        if isinstance(self.roots, plants.Crop):
            with under("roots"):
                given["roots"] = on_all(comm, lambda: self.roots.roots(weather, power, calendar))
        elif calendar:
            given["roots"] = calendar.roots()
        given["irrigation"] = on_all(comm, lambda: self._irrigation(power))
        numerics = {
            key: value for key, value in self.numerics.arguments().items() if key not in ("cells", "refine")
        }
        return self._kind()(domain, **given, **numerics, comm=comm)

    def _irrigation(self, area_power: int) -> list[Any]:
        built = []
        for key, section in each("irrigation", self.irrigation):
            with under(key):
                built.append(section.events(area_power))
        return built

    def _kind(self) -> Any:
        from rootfem.models.richards import model as richards

        return richards.Richards

    def _inputs(self) -> dict[str, Any]:
        """All that needs no mesh, so that a mistake in it is found before one is made."""
        given = self.arguments("weather") if self.crop is None else {}
        if self.crop is not None and self.weather is not None:
            crops = []
            for key, crop in each("crop", self.crop):
                with under(key):
                    crops.append(crop.build())
            given["weather"], given["calendar"] = self.weather.with_crops(crops)
        with under("initial"):
            given |= self.initial.start(given.get("weather"))
        if isinstance(self.soil, list):
            given["soil"] = {}
            for count, (name, layer) in enumerate(zip(self._regions(), self.soil, strict=True), 1):
                with under(f"soil.{count}"):
                    given["soil"][name] = layer.build()
        else:
            given["soil"] = self.argument("soil")
        given |= self._solutes() | self.arguments("snow", "heat")
        soils = (
            dict(zip(self._regions(), self.soil, strict=True))
            if isinstance(self.soil, list)
            else {"": self.soil}
        )
        for key, argument in _STRUCTURE.items():
            for name, (own, soil) in zip(soils, each("soil", self.soil), strict=True):
                if (section := getattr(soil, key)) is not None:
                    with under(f"{own}.{key}"):
                        built = section.beside(float(soil.stones or 0))
                    given[argument] = given.get(argument, {}) | {name: built} if name else built
        for key in self.given("stability", "movement"):
            with under(key):
                given[key] = getattr(self, key).of(soils)
        if isinstance(self.domain, domains.Column):
            given |= self.domain.arguments("inclination")
        if isinstance(self.roots, Resolved):
            given["roots"] = self.argument("roots")
        given["boundaries"] = {}
        for name, boundary in (self.boundary or {}).items():
            with under(f"boundary.{name}"):
                given["boundaries"][name] = boundary.condition(given.get("weather"))
        probes = self.argument("probes") or {}
        given["probes"] = {name: tuple(at) if isinstance(at, list) else at for name, at in probes.items()}
        return given

    def _solutes(self) -> dict[str, Any]:
        regions = self._regions() if isinstance(self.soil, list) else []
        solutes, densities = {}, {}
        for name, solute in (self.solutes or {}).items():
            with under(f"solutes.{name}"):
                solutes[name] = solute.solute(name, regions)
        for region, (key, soil) in zip(regions or [""], each("soil", self.soil), strict=True):
            if soil.bulk_density is not None:
                densities[region] = soil.argument("bulk_density") * (1 - (soil.stones or 0.0))
                if (
                    not (solutes or self.stability)
                    and getattr(soil, "sand", None) is getattr(soil, "clay", None) is None
                ):
                    warn(
                        f"{key}.bulk_density has no effect without solutes, [stability], or sand, silt and "
                        "clay."
                    )
        given = {"solutes": solutes, "bulk_density": densities if regions else densities.get("")}
        return (given if solutes else {}) | self.initial.arguments("hold_flow")

    def _domain(self, comm: Any, given: dict[str, Any]) -> Any:
        layers = None
        is_section = isinstance(self.domain, GroundSection)
        if isinstance(self.soil, list) and (is_section or self.soil[0].bottom is not None):
            layers = {
                name: one.argument("bottom") for name, one in zip(self._regions(), self.soil, strict=True)
            }
        if isinstance(self.domain, domains.MeshFile):
            with under("domain"):
                domain = self.domain.read(comm, **self.numerics.arguments("refine"))
            return domain.with_layers(layers, keep=getattr(self.roots, "region", None)) if layers else domain
        with under("domain"):
            options = self.domain.arguments()
        options |= self.numerics.arguments("cells", "refine")
        lines: dict[str, list[float]] = {}
        for boundary in (self.boundary or {}).values():
            for axis, ends in (boundary.argument("within") or {}).items():
                depths = axis == "z"
                lines.setdefault("depth" if depths else axis, []).extend(
                    -end if depths else end for end in ends
                )
        axes = {"column": (), "section": ("x",), "box": ("x", "y", "depth")}.get(
            self.domain.shape, ("x", "depth")
        )
        if axes:  # a range on an axis that the shape lacks is refused later, under its own key
            options["lines"] = {axis: lines[axis] for axis in axes if axis in lines}
        return self._shape(given, **options, layers=layers, comm=comm)

    def _shape(self, given: dict[str, Any], **options: Any) -> Any:
        from rootfem import geometry

        return getattr(geometry, self.domain.shape)(**options)


class RootZone(Richards):
    roots: plants.Hydraulic
    numerics: domains.RootZoneNumerics = default({})

    def check(self) -> None:
        super().check()
        if getattr(self.domain, "shape", "column") != "column":
            raise InputError("domain.shape", 'must be "column" in this model.')

    def _kind(self) -> Any:
        from rootfem.models.root_zone import model as root_zone

        return root_zone.RootZone
