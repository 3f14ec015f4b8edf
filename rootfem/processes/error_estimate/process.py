"""Estimates the error of a run's totals as it goes, and finds where on the mesh it arises.

Every few steps, the mesh's defects are added to a linearised copy of the run, which carries them to the lines
of the balance. So a defect that no total depends on, as at a front that meets no boundary, does not count.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from rootfem.processes.base import ErrorEstimate, RunState, SoilWater
from rootfem.processes.error_estimate.defects import (
    CUT,
    DRYING,
    RIM,
    SLEEVES,
    SOAKING,
    UNSIGNED,
    WETTING,
    Defects,
)
from rootfem.processes.error_estimate.pore_defects import PoreDefects
from rootfem.processes.error_estimate.probe_heads import judge_heads, read_heads
from rootfem.processes.error_estimate.response import respond
from rootfem.processes.error_estimate.root_foot import RootFoot
from rootfem.processes.uptake.sink import POTENTIAL_TRANSPIRATION, TRANSPIRATION, Uptake
from rootfem.scheme.accuracy import CAUTION, DEFAULT, Judged, in_words, relative
from rootfem.scheme.darcy import RemadeFlow
from rootfem.scheme.laws import THETA
from rootfem.scheme.resolution import Resolution
from rootfem.solve.stepper import Stepper
from rootfem.tabular import Array

WATER, HEADS = "water", "heads"
STORAGE = "storage_change"
_FOR_EVER = 1e9


def totals(stepper: Stepper, values: Array | None = None) -> dict[str, float]:
    """The lines of the balance so far, or else of the given values of the accounts, by their keys."""
    lines = {STORAGE: 0.0}
    account: Any
    values = stepper.ledger.totals if values is None else values
    for account, value in zip(stepper.system.accounts, values.tolist(), strict=False):
        key = ".".join(account.path)
        lines[key] = lines.get(key, 0.0) + value
        lines[STORAGE] -= value * (stepper.time > 0)
    return lines


class MeshError(ErrorEstimate):
    """`indicator` has the defects so far, as water, along each edge, and `node_indicator` at each row.

    Unless the run `refines`, the edges' indicator is left incomplete.
    """

    follows_motion = True

    def __init__(self, refines: bool) -> None:
        self._refines = refines

    def assembled(self, soil: SoilWater) -> None:
        self._soil = soil

    def begin(self, run: RunState, restart: Mapping[str, Array] | None) -> None:
        soil, stepper, probes = self._soil, run.stepper, self._soil.probes
        self.stepper, self._layout = stepper, soil.builder.layout
        self.defects = defects = self._defects()
        self._foot = RootFoot.of(defects, soil.find(Uptake) or Uptake())
        self._pores = PoreDefects(soil, defects)
        self._others = [found for one in soil.processes if (found := one.resolution())]
        self.indicator = np.zeros(len(defects.flow.drop), dtype=np.float32)
        self.errors: dict[str, float] = {}
        """At the end, the relative error of each line of the water balance."""
        self.judged: dict[str, Judged] = {}
        self._heads = partial(read_heads, probes) if probes.names else None
        self._head_errors: dict[str, float] = {}
        self._grounds = {name: defects.ground(name, stepper.system.nodal) for name in defects.air}
        self._time = self._sampled = stepper.time
        self._work = stepper.newton.iterations + stepper.steps
        self._theta = stepper.now.nodal.values[THETA].copy()
        self._water = self._pores.added_to(
            defects.of(stepper.now.nodal, 0.0, self.indicator), stepper.now.nodal, 0.0, self.indicator
        ).water
        self._kept, self.node_indicator, self._rims, self._cut = np.zeros((4, self._layout.owned))
        accounts: Any = stepper.system.accounts
        self._taken = np.zeros(len(accounts))
        self._transpired = np.array([account.path == ("transpiration",) for account in accounts], float)
        if restart is not None and "error_taken" in restart:
            self._restore(restart)

    def _defects(self) -> Defects:
        soil = self._soil
        flow = soil.darcy.current if isinstance(soil.darcy, RemadeFlow) else soil.flow
        limited = (soil.darcy is soil.flow or flow is not soil.flow) and not soil.curves.wetting
        return Defects(soil.medium, self._layout, soil.curves, flow, soil.outside, soil.boundaries, limited)

    def track(self, run: RunState) -> None:
        if run.time:
            self._follow(run.is_last)
        elif run.is_last:
            self._settled()

    def _follow(self, last: bool) -> None:
        stepper, now = self.stepper, self.stepper.now
        for ground in self._grounds.values():
            ground.follow(now.stage, now.stage.time - self._time)
        self._time = now.stage.time
        # Samples keep pace with the work, which bounds their cost. A long run needs them less often.
        work = stepper.newton.iterations + stepper.steps
        if last or work - self._work >= min(18 + work / 50, 60):
            self._work = work
            self._sample(stepper.time - self._sampled, 1.0, last)
            for other in self._others:
                other.sample(stepper.time - self._sampled)
            self._sampled = stepper.time
        if last:
            self._conclude()
            for other in self._others:
                self._judge(other)

    def _judge(self, other: Resolution) -> None:
        """The edges share in another process's errors as in the water's, each in proportion to its size."""
        comm, shares, errors = self._layout.comm, other.shares(), other.errors()
        for (name, error), lines in zip(errors.items(), other.totals(), strict=True):
            self.judged[f"totals of {name}"] = Judged(lines, error, trust=0.0)
            self.judged[f"{other.quantity} of {name}"] = Judged({}, error, totals=False)
        ends = self._layout.spread(np.r_[shares, np.zeros(self._layout.owned - len(shares))])
        own = ends[self.defects.flow.nodes].sum(axis=0)
        before = comm.allreduce(
            float(self.indicator.sum() + self.face_indicator.sum() + self.rim_indicator.sum())
        )
        ratio = min(max(errors.values()) / (self.judged[WATER].own + 1e-300), 1e3)
        self.indicator += own * (ratio * (before or 1.0) / (comm.allreduce(own.sum()) + 1e-300))

    def _settled(self) -> None:
        """Judge a steady state."""
        self._sample(_FOR_EVER, 1 / _FOR_EVER, last=True)
        self._conclude()
        for other in self._others:
            other.sample(1.0)
            self._judge(other)

    def _sample(self, span: float, scale: float, last: bool) -> None:
        nodal = self.stepper.now.nodal
        if self._soil.medium.moving:
            self.defects = self._defects()
        defect = self.defects.of(nodal, span * scale, self.indicator)
        defect = self._pores.added_to(defect, nodal, span * scale, self.indicator)
        if self._refines:
            self._pores.add_indicator(nodal, self._theta, span * scale, self.indicator)
            self.defects.add_indicator(nodal, self._theta, span * scale, self.indicator)
        if self._foot:
            taken = self._transpired.dot(self.stepper.ledger.totals[: len(self._transpired)])
            self._foot.sample(self.stepper.time, span * scale, taken, nodal, self._theta, self.indicator)
        self._theta[:] = nodal.values[THETA]
        added = self._water - defect.water - span * defect.outflow
        read = self._heads if last else None
        self._kept, moved, self._head_errors = respond(self.stepper, self._kept + added, span, read)
        self._water, self._taken = defect.water, self._taken + scale * moved
        self.node_indicator += scale * self._pores.at_matrix(np.abs(added))
        for face in self.defects.drying(self.stepper.now.stage):
            self._cut[face.rows] += span * scale * defect.outflow[face.rows]
        for rows in self.defects.rims.values():
            self._rims[rows] += span * scale * np.abs(defect.flow[rows])

    def _conclude(self) -> None:
        stepper, faces = self.stepper, self.defects.faces
        lines = totals(stepper)
        errors = {key: abs(value) for key, value in totals(stepper, self._taken).items()}
        self.face_indicator, self.rim_indicator = np.zeros((2, self._layout.owned))
        """What the nodes of the boundaries get wrong in the soil behind them, and at a patch's rim."""

        def add(key: str, rows: Array, amounts: Array) -> None:
            self.face_indicator[rows] += amounts
            amount = self._layout.comm.allreduce(float(amounts.sum()))
            errors[key] += amount
            errors[STORAGE] += amount * (stepper.time > 0)

        def squared(key: str, amounts: Array) -> Array:
            """The amounts, times their share of a line."""
            whole = self._layout.comm.allreduce(float(amounts.sum()))
            return amounts * whole / max(abs(lines[key]), whole, 1e-300)

        for name, ground in self._grounds.items():
            add("evaporation", faces[name].rows, DRYING * ground.missed[0])
            add(
                "evaporation",
                faces[name].rows,
                CUT * squared("evaporation", self._cut[faces[name].rows].clip(0)),
            )
            add("runoff", faces[name].rows, WETTING * ground.missed[1])
        for name in self.defects.held if stepper.time else ():
            rows, key = faces[name].rows[faces[name].free], f"outflow.{name}"
            stored = np.abs(stepper.now.storage - stepper.ledger.initial_storage)[rows]
            errors[key] *= SOAKING if lines[key] < 0 else 1
            add(key, rows, squared(key, stored))
        least, at_rims = self.defects.trickle(stepper.time) + 1e-300, {}
        moved = sum(map(abs, lines.values())) / 2 + least
        unsigned = UNSIGNED * self._layout.comm.allreduce(float(self.node_indicator.sum()))
        for key in lines.keys() & {"runoff", *(f"outflow.{name}" for name in self.defects.held)}:
            errors[key] += unsigned * (abs(lines[key]) + least) / moved
        for name, rows in self.defects.rims.items():
            key = f"outflow.{name}"
            self.rim_indicator[rows] += (amounts := RIM * squared(key, self._rims[rows]))
            at_rims[key] = self._layout.comm.allreduce(float(amounts.sum()))
            # What one line gains, others must lose.
            free = (abs(lines[other]) for other in lines.keys() - self.defects.given - {key})
            errors[key] += min(at_rims[key], sum(sorted(free)))
        if stepper.time and "transpiration" in lines:
            in_roots = self._in_roots(lines["transpiration"], partial(squared, "transpiration"))
            for key in ("transpiration", STORAGE) if self._foot else ("transpiration",):
                errors[key] = max(errors[key], in_roots)
        for pores in self._soil.domains if stepper.time else ():
            gained = stepper.now.storage - stepper.ledger.initial_storage, self._kept
            key = f"{pores.name}.{STORAGE}"
            lines[key], error = self._layout.sum([values[pores.rows].sum() for values in gained])
            errors[key] = abs(error)
        # Next to nothing may move, and then it is no matter how much.
        self.errors = relative(errors, lines, least)
        self.judged = {WATER: Judged(lines, float(max(self.errors.values())), least)}
        if self._heads:
            singular = max(relative(at_rims, lines, least).values(), default=0.0)
            heads = self._heads(stepper.now.nodal)
            self.judged[HEADS] = judge_heads(heads, self._head_errors, singular, steady=not stepper.time)

    def _in_roots(self, taken: float, squared: Callable[[Array], Array]) -> float:
        """The error of the water `taken` from the foot of the roots, or from a root system's sleeves."""
        stepper = self.stepper
        index: Any = stepper.ledger.index
        demands = [
            index.get(POTENTIAL_TRANSPIRATION.at(one.place))
            for one in index
            if one.kind == TRANSPIRATION.kind
        ]
        unmet = math.inf if None in demands else stepper.ledger.totals[demands].sum() - taken
        if self._foot:
            return self._foot.error(stepper.time, taken, unmet / (abs(taken) + 1e-300))
        # Counted water that lies outside the soil's nodes is in the sleeves.
        stored = np.abs(stepper.now.storage - stepper.ledger.initial_storage) * stepper.system.counted
        for pores in self._soil.domains:
            stored[pores.rows] = 0.0
        sleeves = stored[self.defects.medium.domain.owned :]
        # A coarse mesh gives too little, so a demand that it meets is met on any.
        return min(SLEEVES * self._layout.comm.allreduce(float(squared(sleeves).sum())), unmet)

    def advice(self, name: str, estimate: float) -> str:
        """Which results are in doubt, and where the mesh causes that. All ranks call it."""
        size = in_words(estimate)
        if name not in (WATER, HEADS):
            field = name.partition(" of ")[2]
            other = next(one for one in self._others if field in one.errors())
            indicator = other.indicator[list(other.errors()).index(field)]
            return (
                f"The mesh looks too coarse for {field}: its {other.quantity} may be off by {size}. "
                f"Refine it {self._densest(indicator, np.arange(len(indicator)))}."
            )
        faces, comm = self.defects.faces, self._layout.comm
        doubtful = min(DEFAULT / CAUTION, self.judged[WATER].own)
        worst = sorted((k for k in self.errors if self.errors[k] >= doubtful), key=lambda k: -self.errors[k])
        worst = worst if name == WATER else ["the heads at the probes"]
        indicator = (self.node_indicator + self.face_indicator + self.rim_indicator)[
            : self.defects.medium.domain.owned
        ]
        shares = {name: comm.allreduce(float(indicator[face.nodes].sum())) for name, face in faces.items()}
        least = 0.2 * comm.allreduce(float(indicator.sum()))
        names = [name for name in faces if shares[name] > least]
        if {"evaporation", "runoff"} & set(worst):
            names.insert(0, max(self.defects.air, key=shares.__getitem__))
        places = [
            f"next to the boundary {name!r}, most of all {self._densest(indicator, faces[name].nodes)}"
            for name in dict.fromkeys(names)
        ]
        if all(shares[name] <= least for name in names):
            places.append(self._densest(indicator, np.arange(len(indicator))))
        places = [place for place in places if place is places[0] or place not in places[0]]
        doubt = f"{_listed(worst[:3])} may be off by {size}"
        return f"The mesh looks too coarse: {doubt}. Refine it {'; and '.join(places)}."

    def _densest(self, indicator: Array, nodes: Array) -> str:
        """In words, the one of all ranks' own nodes that has the largest indicator for its volume."""
        medium, density = self.defects.medium, indicator[nodes] / self.defects.medium.volume[nodes]
        mine = (density.max(), medium.place(nodes[density.argmax()])) if len(nodes) else (-1.0, "")
        return max(self._layout.comm.allgather(mine))[1]

    def checkpoint(self) -> dict[str, Array]:
        missed = np.zeros((2, self._layout.owned))
        for name, ground in self._grounds.items():
            missed[:, self.defects.faces[name].rows] += ground.missed
        rows = self._water, self._kept, self.node_indicator, self._rims, self._cut, *missed
        saved = {
            "error_rows": np.array([self._layout.export(values) for values in rows]),
            "error_taken": self._taken,
            "error_sampled": np.array([self._sampled, self._work]),
            "error_theta": self._layout.export(self._theta[: self._layout.owned]),
        }
        if self._refines:
            saved["error_edges"] = self._layout.comm.bcast(self.defects.gather_edges(self.indicator))[
                1
            ].astype("f4")
        for part in *self._others, self._foot:
            saved |= part.checkpoint() if part else {}
        return saved

    def _restore(self, saved: Mapping[str, Array]) -> None:
        self._water, self._kept, self.node_indicator, self._rims, self._cut, *rest = map(
            self._layout.restore, saved["error_rows"]
        )
        self._taken, (self._sampled, self._work) = (
            np.array(saved["error_taken"]),
            saved["error_sampled"].tolist(),
        )
        for other in self._others:
            other.restore(saved)
        if self._foot and "error_foot" in saved:
            self._foot.restore(saved)
        if "error_theta" in saved:  # where materials meet, it is the first one's
            self._theta[: self._layout.size] = self._layout.spread(self._layout.restore(saved["error_theta"]))
        if "error_edges" in saved:
            keys, copies = self._layout.comm.bcast(self.defects.gather_edges(np.ones(len(self.indicator))))
            self.indicator[:] = (saved["error_edges"] / copies)[
                np.searchsorted(keys, self.defects.edge_keys())
            ]
        missed = np.array(rest)
        for name, ground in self._grounds.items():
            rows = self.defects.faces[name].rows
            ground.missed[:], missed[:, rows] = missed[:, rows], 0.0


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
