"""What a run reports of its root systems. Several plants count together, and each also under its name."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.processes.base import RunState
from rootfem.processes.root_system.network import Network
from rootfem.processes.uptake.sink import POTENTIAL_TRANSPIRATION, TRANSPIRATION
from rootfem.scheme.curves import AIR_DRY
from rootfem.scheme.laws import HEAD
from rootfem.solve.laws import Nodal
from rootfem.tabular import (
    FLOW,
    LENGTH,
    NONE,
    TIME,
    VOLUME,
    Array,
    Columns,
    Dimension,
    Grid,
    Quantities,
    Water,
)

_CONDUCTANCE = (2, -1)


class ReportedNetwork(Network):
    def _collar_heads(self, run: RunState) -> list[float]:
        collars = [self._nodes[plant.nodes.start] for plant in self.forest.plants]
        return run.stepper.now.nodal.values[HEAD, collars].tolist()

    def track(self, run: RunState) -> None:
        tracked, heads = run.tracked, self._collar_heads(run)
        tracked["root_head"] = min(heads)
        tracked["min_root_head"] = min(*heads, tracked.get("min_root_head", math.inf))
        for k, (plant, head) in enumerate(zip(self.forest.plants, heads, strict=True)):
            if plant.name:
                tracked[f"lowest_{k}"] = min(head, tracked.get(f"lowest_{k}", head))
                if plant.name in self._collars and self.comm.allreduce(self._collars[plant.name].limited):
                    tracked.setdefault(f"onset_{k}", run.time)

    def _amounts(self, run: RunState, values: Array, end: str, dimension: Dimension) -> Quantities:
        index = run.stepper.ledger.index
        return {
            ("plants", plant.name, one.kind + end): (float(values[index[one]]), dimension)
            for plant in self.forest.plants
            for one in (TRANSPIRATION.at(plant.name), POTENTIAL_TRANSPIRATION.at(plant.name))
            if plant.name and one in index
        }

    def row(self, run: RunState) -> Quantities:
        lines: Quantities = {("root_head",): (run.tracked["root_head"], LENGTH)}
        if run.stepper.ledger.is_steady:
            lines |= self._amounts(run, run.stepper.now.rates, "", FLOW)
        else:
            lines |= self._amounts(run, run.stepper.ledger.totals, "", Water(VOLUME))
            lines |= self._amounts(run, run.stepper.now.rates, "_rate", FLOW)
        heads = zip(self.forest.plants, self._collar_heads(run), strict=True)
        return lines | {("plants", one.name, "root_head"): (head, LENGTH) for one, head in heads if one.name}

    def summary(self, run: RunState) -> Quantities:
        conductances = [plant.xylem.standard_uptake(run.time)[0] for plant in self.forest.plants]
        lines: Quantities = {
            ("stress_onset",): (run.stepper.event.time, TIME),
            ("min_root_head",): (run.tracked["min_root_head"], LENGTH),
            ("root_conductance",): (sum(conductances), _CONDUCTANCE),
        }
        lines |= self._amounts(run, run.stepper.ledger.totals, "", Water(VOLUME))
        for k, plant in enumerate(self.forest.plants):
            if plant.name:
                lines["plants", plant.name, "stress_onset"] = run.tracked.get(f"onset_{k}"), TIME
                lines["plants", plant.name, "min_root_head"] = run.tracked[f"lowest_{k}"], LENGTH
                lines["plants", plant.name, "root_conductance"] = conductances[k], _CONDUCTANCE
        return lines

    def _flows(self, nodal: Nodal, time: float) -> tuple[Array, Array, Array]:
        """The head at each node of the xylem; and each piece's wall head and inflow."""
        forest, values = self.forest, nodal.values[HEAD]
        heads = values[self._nodes]
        inside = heads[forest.segments].mean(axis=1)
        walls = inside.copy()
        walls[forest.buried] = values[self._walls[self.contact.wall_of]]
        through = np.concatenate([one.wall for one in forest.hydraulics(time)])
        return heads, walls, through * (walls - inside)

    def taken(self, nodal: Nodal, time: float) -> Array:
        c, layout = self.contact, self.builder.layout
        inflow = self._by_wall(self._flows(nodal, time)[2][self.forest.buried])
        return layout.collect(
            np.bincount(self.medium.nodes[c.nodes], c.weights * inflow[c.walls], layout.size)
        )

    def _by_plant(self, run: RunState) -> list[tuple[Array, dict[str, tuple[Array, Dimension]]]]:
        """The heads at each plant's nodes, and the columns of its segments."""
        (heads, walls, inflow), found = self._flows(run.stepper.now.nodal, run.time), []
        for plant in self.forest.plants:
            xylem, own = plant.xylem, heads[plant.nodes]
            columns = xylem.segment_columns(run.time, own, inflow[plant.pieces])
            wall = xylem.by_segment(walls[plant.pieces] * xylem.lengths) / xylem.whole.lengths
            found.append((own, columns | {"wall_head": (wall, LENGTH)}))
        return found

    def tables(self, run: RunState) -> dict[str, Columns]:
        columns = [own for _, own in self._by_plant(run)]
        names = np.repeat([one.name for one in self.forest.plants], [len(own["x"][0]) for own in columns])
        segments = ({"plant": (names, NONE)} if names[0] else {}) | _joined(columns)
        segments["segment"] = np.arange(len(names)), NONE
        return {"segments": segments, "layers": self._layers(run)}

    def _layers(self, run: RunState) -> Columns:
        forest, domain = self.forest, self.medium.domain
        inflow = self._flows(run.stepper.now.nodal, run.time)[2][forest.buried]
        absorbs = np.concatenate([one.xylem.absorbs(run.time) for one in forest.plants])[forest.buried]
        depths = domain.surface.depth(domain.periods.wrapped(forest.nodes))[forest.ends]
        return by_layer(depths, forest.lengths, forest.lengths * absorbs, (inflow, FLOW))

    def fields(self, run: RunState) -> dict[str, Any]:
        """A node that was overdrawn is shown at the head of the roots."""
        heads = self.medium.heads(run.stepper.now.nodal)
        heads[heads <= AIR_DRY] = run.tracked["root_head"]
        return super().fields(run) | {"head": self.medium.function("head", heads)}

    def grids(self, run: RunState, fields: Mapping[str, Any]) -> dict[str, Grid]:
        plants = zip(self.forest.plants, self._by_plant(run), strict=True)
        grids = [plant.xylem.grid(*found) for plant, found in plants]
        starts = np.cumsum([0, *(len(one.points) for one in grids)])
        cell_data = _joined([one.cell_data for one in grids])
        if self.forest.plants[0].name:
            cell_data["plant"] = np.repeat(np.arange(len(grids)) + 1, [len(one.cells) for one in grids]), NONE
        points = np.concatenate([one.points for one in grids])
        cells = np.concatenate([one.cells + start for one, start in zip(grids, starts, strict=False)])
        whole = Grid(points, "line", cells, _joined([one.point_data for one in grids]), cell_data)
        return {"roots": whole} if self.comm.rank == 0 else {}


def by_layer(depths: Array, lengths: Array, absorbing: Array, inflow: tuple[Array, Dimension]) -> Columns:
    """Sums over segments, whose two ends have these `depths`."""
    # Layers of 1, 2 or 5 times a power of ten, between 10 and 25 of them.
    wanted = max(depths.max(), lengths.max()) / 25
    thickness = min(t for t in 10.0 ** np.floor(np.log10(wanted)) * np.array([1, 2, 5, 10]) if t >= wanted)
    thickness = max(thickness, 1.0) if depths.max() >= 10 else thickness
    edges = thickness * np.arange(np.floor(depths.max() / thickness) + 2)
    top, extent = depths.min(axis=1), np.maximum(np.ptp(depths, axis=1), 1e-9)
    above = np.clip((edges[:, None] - top) / extent, 0, 1)
    return {
        "depth": (edges[:-1] + thickness / 2, LENGTH),
        "thickness": (thickness, LENGTH),
        "root_length": (np.diff(above @ absorbing), LENGTH),
        "uptake_rate": (np.diff(above @ inflow[0]), inflow[1]),
    }


def _joined(parts: list[Any]) -> Columns:
    return {name: (np.concatenate([one[name][0] for one in parts]), d) for name, (_, d) in parts[0].items()}
