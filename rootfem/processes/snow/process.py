"""Snow as a process: what it takes from the precipitation, what it gives back, and its results."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.parallel import on_all
from rootfem.physics.boundaries import Atmosphere, Boundary
from rootfem.physics.forcing import check_covers
from rootfem.physics.heat.temperature import air_temperature
from rootfem.physics.weather.snow import Snow
from rootfem.processes.base import Process, RunState, Schedule, SoilWater
from rootfem.processes.snow.pack import Pack
from rootfem.scheme.boundaries import INTERCEPTION, RAIN, BoundaryPatch, takes_position
from rootfem.solve.terms import Source, Stage
from rootfem.tabular import LENGTH, Array, Quantities

SNOWFALL = replace(INTERCEPTION, kind="snowfall", label="Held back as snow", line=("snow", "snowfall"))
MELT = replace(RAIN, kind="melt", label="Snowmelt", line=("snow", "melt"))
MARK = "snow"
"""The key by which a checkpoint says that its run had snow."""


def snow_processes(snow: Any, boundaries: Mapping[str, Boundary]) -> list[Process]:
    """One, if an atmosphere has a temperature and `snow` is not False."""
    if not isinstance(snow, Snow | bool | None):
        raise InputError("snow", "must be a Snow, or False for none.")
    air = {name: air_temperature(kind) for name, kind in boundaries.items() if isinstance(kind, Atmosphere)}
    cold = {name: pair for name, pair in air.items() if pair[1] is not None}
    if snow and not cold:
        raise InputError("snow", "needs an atmosphere whose weather has a `temperature`.")
    if snow is False or not cold:
        return []
    for name, (key, given) in cold.items():
        if callable(given) and (hasattr(given, "ufl_shape") or takes_position(given)):
            cause = "must be a number, or depend on time alone, for the sake of the snow. Or turn that off."
            raise InputError(f"boundaries.{name}.{key}", cause)
    return [SnowCover(snow if isinstance(snow, Snow) else Snow(), cold)]


class SnowCover(Process):
    """`air` has the key and the value of each atmosphere's temperature, and `packs` its snow."""

    follows_motion = True

    def __init__(self, given: Snow, air: Mapping[str, tuple[str, Any]]) -> None:
        self._given, self._air = given, air

    def attach(self, soil: SoilWater) -> None:
        self.packs: dict[str, Pack] = {}
        self._faces, self._comm, self._needs = soil.outside.faces, soil.domain.comm, dict[str, Any]()
        for name, (key, temperature) in self._air.items():
            face, kind, field = self._faces[name], soil.boundaries[name], f"boundaries.{name}.{key}"
            assert isinstance(kind, Atmosphere)
            if hasattr(rain := kind.weather.rain, "ufl_shape"):
                raise InputError(
                    f"boundaries.{name}.weather.rain", "cannot be a constant of DOLFINx under snow."
                )
            self._needs |= {field: temperature, f"boundaries.{name}.weather.rain": rain}
            self.packs[name] = Pack(
                field, self._given, temperature, rain, face.canopy.rate if face.canopy else 0.0
            )
            _lay(self.packs[name], face)
        if self._given.melt_factor > 1.5:
            warn(f"A melt_factor of {self._given.melt_factor:g} cm/d for each K is high. It may be mm/d.")

    def open(self, schedule: Schedule) -> None:
        for field, forcing in self._needs.items() if schedule.until else ():
            check_covers(field, forcing, schedule.until)
        for pack in self.packs.values():
            on_all(self._comm, partial(pack.open, schedule.until))

    def checkpoint(self) -> dict[str, Array]:
        return {MARK: np.array(True)}

    def _water_equivalent(self, run: RunState) -> float:
        ledger, names = run.stepper.ledger, list(self.packs)
        if not run.schedule.until:
            return self._given.initial
        lines = [ledger.index[account.at(name)] for name in names for account in (SNOWFALL, MELT)]
        held = self._given.initial + ledger.totals[lines].sum() / sum(self._faces[n].open_area for n in names)
        return float(held) if held > 1e-9 else 0.0

    def track(self, run: RunState) -> None:
        if any(pack.bare(run.time) < 1 for pack in self.packs.values()):
            run.tracked["most_snow"] = max(run.tracked.get("most_snow", 0.0), self._water_equivalent(run))

    def row(self, run: RunState) -> Quantities:
        return {("snow", "water_equivalent"): (self._water_equivalent(run), LENGTH)}

    def summary(self, run: RunState) -> Quantities:
        return self.row(run) | {("snow", "max_water_equivalent"): (run.tracked.get("most_snow", 0.0), LENGTH)}


def _lay(pack: Pack, face: BoundaryPatch) -> None:
    """Put a pack on a boundary."""
    builder, taken = face.builder, face.medium.following(lambda: -face.plan)
    builder.forcings[f"snow on {face.name}"] = pack
    builder.terms += [
        Source(face.rows, face.plan, lambda stage: pack.snowfall(stage.time), SNOWFALL.at(face.name)),
        Source(face.rows, taken, lambda stage: pack.melt(stage.time), MELT.at(face.name)),
    ]
    face.offer(lambda stage: pack.melt(stage.time) - pack.snowfall(stage.time))
    face.shelter(pack.bare)
    face.from_rain[SNOWFALL.kind] = lambda falling: falling
    face.from_rain[MELT.kind] = partial(_in_melt, pack)


def _in_melt(pack: Pack, falling: Callable[[Stage], float]) -> Callable[[Stage], float]:
    """The concentration of the melt, from that of the precipitation."""
    by_piece = cache(lambda: pack.concentrations(lambda time: falling(Stage(time))))
    return lambda stage: by_piece()[pack.piece(stage.time)]
