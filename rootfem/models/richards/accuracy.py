"""Solves again and again, on finer meshes and with shorter steps, until the totals are as good as asked."""

import json
import math
import time as clock
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rootfem.errors import SolverError, quietly, warn
from rootfem.geometry import adaptive
from rootfem.geometry.arrays import MeshArrays
from rootfem.geometry.domain import Domain
from rootfem.models.richards.mesh_error import TIME_ERROR, MeshError, relative
from rootfem.models.richards.remesh import Blame, Remesher
from rootfem.parallel import on_root
from rootfem.tabular import Array

MOST_NODES = 150_000
"""No mesh is made with more, unless it has at most four times the nodes of the first."""
_MOST_ROUNDS = 30


class Refinable(Protocol):
    domain: Domain
    tolerance: float

    def _rebuild(self, domain: Domain, origins: Array | None, rounds: int) -> None:
        """Move to another mesh, whose cells lie in the cells `origins` of the first; None for the first."""


@dataclass(frozen=True)
class _Round:
    domain: Domain
    origins: Array | None
    number: int
    tolerance: float
    estimate: float


class Refinement:
    """Of one model. After `settle`, the model is on its final mesh, and `estimate` is its totals' error."""

    def __init__(self, model: Refinable, accuracy: float) -> None:
        self._accuracy, self._comm = accuracy, model.domain.comm
        self._first = _Round(model.domain, None, 0, min(model.tolerance, 2 * accuracy), math.nan)
        self._now, self.seconds = self._first, 0.0

    @property
    def estimate(self) -> float:
        return self._now.estimate

    def _move(self, model: Refinable, to: _Round) -> None:
        if to.domain is not model.domain:
            model._rebuild(to.domain, to.origins, to.number)
        self._now, model.tolerance = to, to.tolerance

    def settle(self, model: Refinable, solve: Callable[[], MeshError]) -> None:
        """`solve()` runs the model as it stands."""
        started = clock.perf_counter()
        with quietly():
            self._move(model, self._first)
            obstacle = self._refine(model, solve)
        self.seconds = clock.perf_counter() - started
        if obstacle:
            warn(
                f"The accuracy of {self._accuracy:.2%} was not reached, since {obstacle}. "
                f"On this mesh the totals may be off by {self.estimate:.1%}."
            )

    def _refine(self, model: Refinable, solve: Callable[[], MeshError]) -> str | None:
        """Returns what stood in the way, if anything did."""
        try:
            before = solve()
        except SolverError:  # the run itself will say where, and keep its results
            return None
        medium, whole = before.defects.medium, model.domain.whole()
        stretch = np.sqrt(medium.anisotropy)[medium.region_material]
        surface = model.domain.surface
        remesher: Any = whole and Remesher(whole, surface, stretch, list(before.defects.faces))
        most = max(MOST_NODES, 4 * self._comm.allreduce(model.domain.owned))
        best = self._now = _Round(model.domain, None, 0, model.tolerance, before.estimate + _in_time(before))
        changes: list[float] = []
        own = [before.estimate]
        for number in range(1, _MOST_ROUNDS):
            blame = _gathered(before)
            on_root(self._comm, lambda blame=blame: remesher.refine(blame))  # type: ignore[misc]
            if self._comm.bcast(remesher and len(remesher.mesh.points)) > most:
                return f"a finer mesh would have over {most:,} nodes"
            # The last two runs must differ in their steps too, or their agreement would prove too little.
            tolerance = max(
                best.tolerance / (2 if best.estimate < 5 * self._accuracy else 1), self._accuracy / 8
            )
            domain = self._domain(remesher and remesher.mesh)
            origins = self._comm.bcast(remesher and remesher.origins)
            try:
                self._move(model, _Round(domain, origins, number, min(tolerance, best.tolerance), math.nan))
                after = solve()
            except (SolverError, Unmovable) as error:
                self._move(model, best)
                return f"a finer mesh failed ({str(error).rstrip('.')})"
            changes, own = [*changes, _change(before, after)], [*own, after.estimate]
            estimate = max(_estimate(changes, own), _in_time(after) / 2)
            best = self._now = _Round(domain, origins, number, model.tolerance, estimate)
            if estimate <= 0.55 * self._accuracy:  # it can be half the true error
                return None
            before = after
        return f"{_MOST_ROUNDS} meshes were not enough"

    def _domain(self, arrays: MeshArrays | None) -> Domain:
        first = self._first.domain
        return Domain(arrays, self._comm, axisymmetric=first.axisymmetric, warnings=first.warnings)

    def checkpoint(self) -> dict[str, Array]:
        """The final mesh, which another number of ranks might not arrive at."""
        now, whole = self._now, self._comm.bcast(self._now.domain.whole())
        saved = {"refined": np.array(json.dumps([now.number, now.tolerance, now.estimate]))}
        if now.origins is not None:
            saved |= {
                "points": whole.points,
                "cells": whole.cells,
                "regions": whole.cell_region,
                "origins": now.origins,
            }
            saved |= {f"facets_{k}": facets for k, facets in enumerate(whole.boundaries.values())}
        return {f"mesh_{name}": values for name, values in saved.items()}

    def restore(self, model: Refinable, saved: Mapping[str, Array]) -> None:
        number, tolerance, estimate = json.loads(str(saved["mesh_refined"]))
        domain, whole = self._first.domain, self._first.domain.whole()
        if number:
            named = {name: saved[f"mesh_facets_{k}"] for k, name in enumerate(domain.boundaries)}
            points, cells, regions = (saved[f"mesh_{name}"] for name in ("points", "cells", "regions"))
            domain = self._domain(
                whole
                and MeshArrays(points, whole.cell_type, cells, whole.regions, regions, named, whole.periodic)
            )
        self._move(model, _Round(domain, saved.get("mesh_origins"), number, tolerance, estimate))


class Unmovable(Exception):
    """A model's inputs are tied to its first mesh."""


def _in_time(run: MeshError) -> float:
    return TIME_ERROR * run.stepper.tolerance * (run.stepper.time > 0)


def _change(before: MeshError, after: MeshError) -> float:
    def change(old: Mapping[str, float], new: Mapping[str, float], least: float) -> float:
        return max(relative({key: value - old[key] for key, value in new.items()}, new, least).values())

    solutes = zip(before.solute_lines, after.solute_lines, strict=True)
    return max(
        change(before.lines, after.lines, after.least), 0, *(change(*pair, 1e-300) for pair in solutes)
    )


def _estimate(changes: list[float], own: list[float]) -> float:
    """The error of the last run, from the `changes` of the totals so far and each run's `own` estimate.

    It is Richardson's, at the mean of the rates at which the two fall. Two meshes can agree by chance, so
    it is averaged with the own estimate, and is at least half of that until both fall steadily.
    """
    by_own = own[-1] / (own[-2] + 1e-300)
    by_change = changes[-1] / (changes[-2] + 1e-300) if len(changes) > 1 else 0.0
    steady = 0.2 < by_change < 0.7 and by_own < 0.85
    ratio = min(max(math.sqrt(by_change * by_own) if steady else by_own, 0.25), 0.7)
    extrapolated = changes[-1] * ratio / (1 - ratio)
    blended = (2 * extrapolated + min(own[-1], 3 * extrapolated)) / 3
    return blended if steady else max(blended, own[-1] / 2)


def _gathered(run: MeshError) -> Blame | None:
    """On rank 0, by the nodes' numbers in the whole mesh."""
    defects, domain = run.defects, run.defects.medium.domain
    keys = adaptive.edge_keys(*defects.node_ids()[defects.flow.nodes])
    faces, rims = domain.gather_nodes(run.face_blame), domain.gather_nodes(run.rim_blame)
    parts = domain.comm.gather((keys, run.blame))
    if parts is None:
        return None
    keys, index = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
    return Blame(keys, np.bincount(index, np.concatenate([part[1] for part in parts])), faces, rims)
