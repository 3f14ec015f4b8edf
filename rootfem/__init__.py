"""Finite elements for root water uptake, from one root to a field.

Numbers are in cm and days, z points up, and heads are negative in unsaturated soil.
The names in `__all__` are public; docs/reference/python.md describes them. All else is private.
"""

import importlib
import os
from typing import Any

from rootfem._version import __version__

# One thread a rank: more only fight over the cores that MPI already uses.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

# Each name is imported at first use, which keeps `import rootfem` and `rootfem --help` quick.
_EXPORTS = {
    "errors": "InputError RootfemWarning SolverError",
    "tabular": "Table",
    "physics.soils.laws": "BrooksCorey Durner Gardner Haverkamp Kosugi TabulatedSoil VanGenuchten",
    "physics.soils.modified_van_genuchten": "ModifiedVanGenuchten",
    "physics.soils.hysteresis": "Hysteretic",
    "physics.soils.structure": "Macropores StillWater",
    "physics.soils.pedotransfer": "estimate_soil",
    "physics.soils.fit": "SoilFit fit_soil",
    "physics.observations": "Observations",
    "physics.soils.catalogue": "soil",
    "physics.forcing": "Cosine Daylight LinearGrowth LogisticGrowth TimeTable Weather",
    "physics.cycles": "Wave Yearly",
    "physics.heat.options": "Heat",
    "physics.heat.conductivity": "ChungHorton ConductivityTable Johansen",
    "physics.ground.stability": "Circle Stability Surcharge",
    "physics.ground.movement": "Movement",
    "physics.weather.snow": "Snow",
    "physics.plants.stress": "Feddes SShaped",
    "physics.plants.stomata": "Tuzet",
    "physics.plants.densities": "DepthProfile ExponentialDensity LinearDensity TabulatedDensity TreeDensity "
    "UniformDensity VrugtDensity",
    "physics.boundaries": "Atmosphere Flux FreeDrainage Head OpenWater SeepageFace Steady WaterTable",
    "physics.groundwater": "Aquifer DeepDrainage Drains",
    "physics.solutes.solute": "ActiveUptake Application ImmobileWater KineticSites Solute",
    "physics.solutes.sorption": "Freundlich Langmuir",
    "physics.plants.salinity": "Salinity",
    "physics.plants.crops": "Crop",
    "physics.plants.crop_calendar": "CropCalendar",
    "physics.plants.crop_catalogue": "crop",
    "physics.weather.irrigation": "DepletionTrigger HeadTrigger Irrigation",
    "physics.plants.roots": "GrowingRoot HydraulicRoots PorousRoot RootNetwork Roots UpscaledRoots",
    "physics.plants.resolved": "ResolvedRoots RootPath",
    "models.run.result": "Result State",
    "processes.equation.process": "Equation",
    "models.run.march": "march",
    "models.observe.observed": "Observed",
    "models.single_root.model": "SingleRoot SoilCylinder",
    "models.richards.model": "Richards",
    "models.pot.model": "Pot",
    "models.root_zone.model": "RootZone",
    "models.root_system.model": "RootSystem",
    "models.root_system.static_soil": "xylem_flow",
    "files.weather": "read_weather",
    "files.irrigation": "read_irrigation",
    "files.observations": "read_observations",
    "store.results": "load",
    "commands.save": "save",
    "commands.run": "run_case",
    "commands.sweep": "sweep",
    "commands.fit.command": "fit",
    "commands.region.command": "run_map",
    "commands.uncertain.sensitivity": "sensitivity",
    "commands.uncertain.ensemble": "ensemble",
    "hydrus": "import_hydrus",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
_PACKAGES = ("analytic", "forms", "geometry")

__all__ = ["__version__", *_PACKAGES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"rootfem.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"rootfem.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'rootfem' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
