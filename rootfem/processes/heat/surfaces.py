"""The boundaries that have a temperature: held at it, or exchanging heat with air that has it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.boundaries import Atmosphere
from rootfem.physics.heat.constants import WATER_CAPACITY
from rootfem.physics.heat.temperature import COLDEST, HOTTEST, air_temperature, out_of_range
from rootfem.processes.base import SoilWater
from rootfem.processes.snow.pack import Pack
from rootfem.scheme.boundaries import varying
from rootfem.solve.terms import Stage

_LEAST_RESISTANCE = 1e-3
"""In m² K/W. A surface behind less, such as a trace of snow, is held."""
_AS_SPEED = 8.64e6 / WATER_CAPACITY
"""From W/(m² K) to cm/d."""


class Surfaces:
    """`members` are those of the structure Heat that describe its ports, and `take` keeps them up."""

    def __init__(self, soil: SoilWater, packs: Mapping[str, Pack]) -> None:
        self.names, self._parts, faces = list[str](), list[Any](), soil.outside.faces
        start, self.has_daily_means = 0, False
        for name, kind in soil.boundaries.items():
            face, (key, given) = faces[name], air_temperature(kind)
            if given is None:
                continue
            field, points = f"boundaries.{name}.{key}", soil.medium.points[face.nodes].T
            temperature = varying(soil.builder, field, getattr(given, "joined", given), points)
            if hasattr(given, "joined"):  # it must still last the run
                soil.builder.forcings[field] = given
                self.has_daily_means |= bool(given.times[-1] > 0.99 * len(given.times))
            resistance = (
                0.0
                if kind.heat_transfer is None
                else 1 / kind.heat_transfer
                if kind.heat_transfer
                else math.inf
            )
            ports, start = slice(start, start + len(face.nodes)), start + len(face.nodes)
            rains = isinstance(kind, Atmosphere)
            self._parts.append((field, ports, temperature, resistance, rains, packs.get(name)))
            self.names.append(name)
        own = [faces[name] for name in self.names]
        self._outer, self._transfer, self._entering = np.zeros((3, start))
        self.members = {
            "ports": start,
            "port_node": np.concatenate([np.empty(0, int), *(face.nodes for face in own)]),
            "port_line": np.repeat(np.arange(len(own)), [len(face.nodes) for face in own]),
            "port_area": np.concatenate([np.empty(0), *(face.areas for face in own)]),
            "outer": self._outer,
            "transfer": self._transfer,
            "entering": self._entering,
        }
        self._comm = soil.domain.comm

    def take(self, stage: Stage) -> None:
        for field, ports, temperature, resistance, rains, pack in self._parts:
            air = temperature(stage)
            if isinstance(air, float):
                extreme, thawing = air, max(air, 0.0)
            else:
                ends = np.concatenate(self._comm.allgather([air.min(initial=0.0), air.max(initial=0.0)]))
                extreme, thawing = float(max(ends, key=lambda t: abs(t + 15))), np.maximum(air, 0.0)
            if not COLDEST <= extreme <= HOTTEST:
                raise InputError(field, out_of_range(extreme, f" at {stage.time:g} d"))
            if pack:  # snow is never above 0 °C, nor is the water that leaves it
                covered, insulation = pack.cover(stage.time)
                air, thawing = air - covered * thawing, (1 - covered) * thawing
                resistance += insulation
            self._outer[ports], self._entering[ports] = air, thawing if rains else air
            self._transfer[ports] = _AS_SPEED / resistance if resistance > _LEAST_RESISTANCE else math.inf

    def release(self) -> None:
        """Hold no node, as at time 0."""
        self._transfer[:] = 0.0
