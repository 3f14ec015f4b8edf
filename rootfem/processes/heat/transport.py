"""The balance of heat, as further rows of the water's system. Its loops are in heat.c.

A node holds H = (Cs + Cw θ + Ci θi) T - L θi. Heat passes along the edges by conduction, and with the very
flows that the water's rows balance. Whatever else a node's water gains or loses, by roots, rain or drainage,
is found from those flows and from its storage, and has the node's own temperature, unless it enters through a
boundary that has another. So a uniform temperature stays uniform, however loosely the water is solved.

Each stage starts from the heat that the flows have brought, and not from that of the last state. What
Newton's method leaves is thus made up at once, and never adds up. The conductivities are those at the start
of the step, since they jump at a freezing front.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem import forms
from rootfem.geometry.domain import Domain
from rootfem.physics.heat.conductivity import ThermalSoil
from rootfem.physics.heat.constants import ICE_CAPACITY, LATENT_HEAT, WATER_CAPACITY
from rootfem.processes.base import SoilWater
from rootfem.processes.heat.frost import Frost
from rootfem.processes.heat.surfaces import Surfaces
from rootfem.scheme.medium import edge_keys
from rootfem.scheme.operators import Operators
from rootfem.solve.native.library import Struct, doubles, interface, library
from rootfem.solve.step import GAMMA
from rootfem.solve.terms import Compiled, Stage
from rootfem.tabular import Array

_POINTS = 101
_LEAST_MOVED = 1e-3
"""In K. The heat that would warm the soil by this much counts as having moved in any case."""
_SLACK, _DAILY_SLACK = 2.0, 12.0
"""A step's estimated error may be this many tolerances of the range of temperatures so far. Daily means leave
out the day's own swing, so the steps need not follow them closely."""
_BRIEF = 1.0
"""In days. On the way to a steady state, shorter steps have violent flows with no steady temperature."""
_SAVED = ("exchanged", "moved", "storage_change", "coldest", "warmest")


def _conduction(domain: Domain, T: Any, v: Any, soil: Any, factor: Any, dx: Any) -> Any:
    return forms.heat.residual(T, v, conductivity=factor, dx=dx)


class HeatFlow(Compiled):
    """Amounts are in cm³ of water × K. `totals` has what has left by each surface, then with the water."""

    def __init__(
        self, soil: SoilWater, frost: Frost, surfaces: Surfaces, soils: list[ThermalSoil], dispersivity: float
    ) -> None:
        medium, layout, own = soil.medium, soil.builder.layout, soil.domain.owned
        self._layout, self._surfaces, self._rows = layout, surfaces, np.array([frost.rows, medium.nodes])
        self._own, self._library = own, library()
        ends, materials, conductance, flowing = self._edges(soil)
        self._ends, lines = ends, len(surfaces.names) + 1
        stiffness = np.bincount(medium.nodes[ends].ravel(), np.tile(np.abs(conductance), 2), layout.size)
        stiffness = layout.collect(stiffness)[:own] + 1e-300
        frost.struct.set(spacing=medium.volume[:own] / stiffness * 864e6 / WATER_CAPACITY)
        solids = sum(
            one.solid_capacity * volumes[:own] for one, volumes in zip(soils, medium.volumes, strict=True)
        )
        lengths = np.linalg.norm(medium.points[ends[0]] - medium.points[ends[1]], axis=1)
        self._contents, self._first = np.zeros((3, 4, own)), np.zeros(own)
        self.totals, self._rates = np.zeros((2, lines))
        self._flow, count = soil.flow.itemised(), len(soil.flow.drop)
        struct = Struct(
            "Heat",
            frost=frost.struct,
            may_freeze=frost.struct.c.freezes,
            obtuse=layout.largest(float((conductance < 0).any())) > 0,
            flow=self._flow.struct,
            own=own,
            edges=len(conductance),
            lines=lines,
            points=_POINTS,
            slack=_DAILY_SLACK if surfaces.has_daily_means else _SLACK,
            ends=ends,
            entries=frost.entries[materials, ends],
            flowing=flowing,
            material=frost.materials,
            conductance=conductance,
            dispersion=dispersivity / lengths,
            tables=np.array([one.tables(_POINTS) for one in soils]),
            wettest=np.array([one.porosity for one in soils]),
            solid=np.array(solids) / WATER_CAPACITY,
            stiffness=stiffness,
            first=self._first,
            rates=self._rates,
            totals=self.totals,
            latent_heat=LATENT_HEAT / WATER_CAPACITY,
            ice_capacity=ICE_CAPACITY / WATER_CAPACITY,
            **surfaces.members,
        )
        sizes = dict.fromkeys(["work", "reference", "left"], layout.size) | {"capacity": own}
        sizes |= {"flows": count + 1, "by_water": 4 * count, "by_heat": 4 * count}
        sizes |= {"conductivity": len(frost.materials), "first_rates": lines + 2}
        struct.set(**{name: np.zeros(size) for name, size in sizes.items()})
        self.c = c = struct.c
        c.now, c.inner, c.last = ([doubles(row) for row in content] for content in self._contents)
        self._volume = float(layout.sum([medium.volume[:own].sum()])[0])
        self.solved_until = np.inf
        """A stage that ends no later than this is over and done with, so it leaves the heat as it is."""
        super().__init__("heat_flow", struct, 8 * len(conductance) + 2 * own)

    @staticmethod
    def _edges(soil: SoilWater) -> tuple[Array, Array, Array, Array]:
        """The water's edges, then others that conduct: ends, material, conductance, the water's number."""
        medium, flow = soil.medium, soil.flow
        operators = Operators.of(soil.domain, _conduction, ())
        node_of = np.zeros(soil.builder.layout.size, int)
        node_of[medium.nodes] = np.arange(len(medium.nodes))
        parts, start = [], 0
        for m, edges in enumerate(medium.edges):
            numbers = start + np.arange(len(edges.conductance))
            ends, start = node_of[flow.nodes[:, numbers]], start + len(numbers)
            heat = medium.edges_of(operators.stiffness(medium.cell_material == m, 1.0, None))
            _, shared, found = np.intersect1d(edge_keys(ends), edge_keys(heat.ends), return_indices=True)
            conductance, rest = np.zeros(len(numbers)), np.delete(np.arange(len(heat.conductance)), found)
            conductance[shared] = heat.conductance[found]
            parts.append(
                (
                    np.hstack([ends, heat.ends[:, rest]]),
                    np.full(len(numbers) + len(rest), m),
                    np.r_[conductance, heat.conductance[rest]] / (1e-6 * WATER_CAPACITY),
                    np.r_[numbers, np.full(len(rest), -1)],
                )
            )
        ends, materials, conductance, numbers = (np.concatenate(p, axis=-1) for p in zip(*parts, strict=True))
        return ends, materials, conductance, numbers

    def pattern(self) -> tuple[Array, Array]:
        unknowns, own = self._rows[:, self._ends].T, self._rows[:, : self._own].T  # by edge, end and kind
        rows = np.r_[np.repeat(unknowns[:, :, 0], 4), np.repeat(own[:, 0], 2)]
        return rows, np.r_[np.tile(unknowns.reshape(-1, 4), 2).ravel(), own.ravel()]

    def prepare(self, stage: Stage) -> None:
        history, pinned = stage.history, stage.time <= self.solved_until * (1 + 2e-13)
        pinned |= bool(self.c.steady) and stage.span < _BRIEF
        if stage.time or self.c.steady:  # at time 0, the soil is as it was given
            self._surfaces.take(stage)
        start, inner = history[0][1] if history else 0.0, history[1][1] if len(history) > 1 else 0.0
        self._library.prepare_heat(self.c, start, inner, pinned)

    def start(self) -> None:
        """Open the books at the system's state."""
        c = self.c
        self._library.measure_heat(c, interface().addressof(c, "now"))
        self._first[:], self.totals[:] = self._contents[0, 0], 0.0
        c.exchanged, c.moved, c.coldest, c.warmest = 0.0, _LEAST_MOVED * self._volume, np.inf, -np.inf
        self._library.follow_jump(c)

    def halfway(self) -> None:
        self._library.keep_first_stage(self.c)

    def error(self, weight: float) -> float:
        return self._library.heat_step_error(self.c, GAMMA, weight)

    def accept(self, start: float, end: float, weight: float) -> None:
        if start == end:
            self._library.follow_jump(self.c)
        else:
            self._library.accept_heat(self.c, end - start, weight)
        self.solved_until = end

    def rates(self) -> Array:
        """The lines of the last stage that was solved. All ranks call it."""
        return np.array(self._layout.sum(self._rates))

    def checkpoint(self) -> dict[str, Array]:
        amounts = np.zeros(self._layout.owned)
        amounts[self._rows[:, : self._own]] = self._contents[0, 0], self._first
        books = np.r_[[getattr(self.c, name) for name in _SAVED], self.totals]
        return {"heat_amounts": self._layout.export(amounts), "heat_books": books}

    def restore(self, saved: Mapping[str, Array]) -> None:
        self._booked, self._first[:] = self._layout.restore(saved["heat_amounts"])[self._rows[:, : self._own]]
        for name, value in zip(_SAVED, saved["heat_books"].tolist(), strict=False):
            setattr(self.c, name, value)
        self.totals[:], self.solved_until = saved["heat_books"][len(_SAVED) :], float(saved["time"])
        self._surfaces.release()

    def resume(self) -> None:
        self._library.measure_heat(self.c, interface().addressof(self.c, "now"))
        self._contents[0, 0] = self._booked
        self._library.take_conductivities(self.c)
