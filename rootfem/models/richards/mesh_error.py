"""Estimates the error of a run's totals as it goes, and warns if it is large.

Every few steps, the mesh's defects are added to a linearised copy of the run, which carries them to the lines
of the balance. So a defect that no total depends on, as at a front that meets no boundary, does not count.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.errors import warn
from rootfem.models.richards.defects import CUT, DRYING, RIM, SLEEVES, WETTING, Defects
from rootfem.models.richards.solutes.resolution import Resolution
from rootfem.models.richards.uptake import POTENTIAL_TRANSPIRATION
from rootfem.solve.laws import THETA
from rootfem.solve.response import respond
from rootfem.solve.stepper import Stepper
from rootfem.tabular import Array

DOUBTFUL = 0.027
"""An estimate above this may hide an error of 5%."""
TIME_ERROR = 0.2
"""The error that the steps leave in the totals is about this multiple of the tolerance."""
STORAGE = "storage_change"
_FOR_EVER = 1e9


def totals(stepper: Stepper, values: Array | None = None) -> dict[str, float]:
    """The lines of the balance so far, or else of the given values of the accounts, by their keys."""
    lines = {STORAGE: 0.0}
    account: Any
    values = stepper.ledger.totals if values is None else values
    for account, value in zip(stepper.system.accounts, values.tolist(), strict=False):
        key = ".".join(account) if account[0] in ("outflow", "terms") else account[0]
        lines[key] = lines.get(key, 0.0) + value
        lines[STORAGE] -= value * (stepper.time > 0)
    return lines


def relative(errors: Mapping[str, float], lines: Mapping[str, float], least: float) -> dict[str, float]:
    """Each error over its line, or over a tenth of the largest line if that is more."""
    floor = max(0.1 * max(map(abs, lines.values())), least)
    return {key: abs(error) / max(abs(lines.get(key, 0.0)), floor) for key, error in errors.items()}


class MeshError:
    """`blame` holds the defects so far, as water, along each edge; `node_blame` those at each owned row."""

    def __init__(
        self,
        defects: Defects,
        stepper: Stepper,
        restart: Mapping[str, Array] | None,
        warns: bool = True,
        solutes: Resolution | None = None,
    ) -> None:
        self._warns, self._solutes = warns, solutes
        self.solute_lines: list[dict[str, float]] = []
        """At the end, the balance of each solute."""
        self._solute_errors: dict[str, float] = {}
        self.defects, self.stepper, self._layout = defects, stepper, defects.layout
        self.blame = np.zeros(len(defects.flow.drop), dtype=np.float32)
        self.errors: dict[str, float] = {}
        """At the end, the relative error of each line."""
        self._grounds = {name: defects.ground(name, stepper.now.nodal) for name in defects.air}
        self._time = self._sampled = stepper.time
        self._work = stepper.newton.iterations + stepper.steps
        self._theta = np.empty(0) if warns else stepper.now.nodal.values[THETA]
        self._water = defects.of(stepper.now.nodal, 0.0, self.blame).water
        self._kept, self.node_blame, self._rims, self._cut = np.zeros((4, self._layout.owned))
        self._taken = np.zeros(len(stepper.system.accounts))
        if restart is not None and "error_taken" in restart:
            self._restore(restart)

    def follow(self, last: bool) -> None:
        stepper = self.stepper
        for ground in self._grounds.values():
            ground.follow(stepper.now.stage, stepper.time - self._time, stepper.now.nodal)
        self._time = stepper.time
        # Samples keep pace with the work, which bounds their cost. A long run needs them less often.
        work = stepper.newton.iterations + stepper.steps
        if last or work - self._work >= min(18 + work / 50, 60):
            self._work = work
            self._sample(stepper.time - self._sampled, 1.0)
            if self._solutes:
                self._solutes.sample(stepper.time - self._sampled)
            self._sampled = stepper.time
        if last:
            self._conclude()
        if last and self._solutes:
            self._judge_solutes(self._solutes)

    def _judge_solutes(self, solutes: Resolution) -> None:
        """Their blame joins the water's, each in proportion to its error."""
        comm, shares, water = self._layout.comm, solutes.shares(), self.estimate
        self.solute_lines, self._solute_errors = solutes.totals(), solutes.errors()
        if not self._warns:
            ends = self._layout.spread(np.r_[shares, np.zeros(self._layout.owned - len(shares))])
            own = ends[self.defects.flow.nodes].sum(axis=0)
            before = comm.allreduce(float(self.blame.sum() + self.face_blame.sum() + self.rim_blame.sum()))
            ratio = min(max(self._solute_errors.values()) / (water + 1e-300), 1e3)
            self.blame += own * (ratio * (before or 1.0) / (comm.allreduce(own.sum()) + 1e-300))
            return
        for (name, error), blame in zip(self._solute_errors.items(), solutes.blame, strict=True):
            if error > DOUBTFUL:
                warn(
                    f"The mesh looks too coarse for {name}: its concentrations may be off by roughly "
                    f"{max(error, 0.05):.0%}. Refine it {self._densest(blame, np.arange(len(blame)))}. "
                    "Or set `accuracy`."
                )

    def settled(self) -> None:
        """Judge a steady state."""
        self._water = self.defects.of(self.stepper.now.nodal, 0.0, self.blame).water
        self._theta = self.stepper.now.nodal.values[THETA]
        self._sample(_FOR_EVER, 1 / _FOR_EVER)
        self._conclude()

    def _sample(self, span: float, scale: float) -> None:
        defect = self.defects.of(self.stepper.now.nodal, span * scale, self.blame)
        if not self._warns:  # it is to be refined
            self.defects.add_blame(self.stepper.now.nodal, self._theta, span * scale, self.blame)
            self._theta = self.stepper.now.nodal.values[THETA]
        added = self._water - defect.water - span * defect.outflow
        self._kept, taken = respond(self.stepper, self._kept + added, span)
        self._water, self._taken = defect.water, self._taken + scale * taken
        self.node_blame += scale * np.abs(added)
        for face in self.defects.drying(self.stepper.now.stage):
            self._cut[face.rows] += span * scale * defect.outflow[face.rows]
        for rows in self.defects.rims.values():
            self._rims[rows] += span * scale * np.abs(defect.flow[rows])

    def _conclude(self) -> None:
        stepper, faces = self.stepper, self.defects.faces
        lines = totals(stepper)
        errors = {key: abs(value) for key, value in totals(stepper, self._taken).items()}
        self.face_blame, self.rim_blame = np.zeros((2, self._layout.owned))
        """What the nodes of the boundaries get wrong in the soil behind them, and at a patch's rim."""

        def add(key: str, rows: Array, amounts: Array, rim: bool = False) -> None:
            (self.rim_blame if rim else self.face_blame)[rows] += amounts
            amount = self._layout.comm.allreduce(float(amounts.sum()))
            errors[key] += amount
            errors[STORAGE] += amount * (stepper.time > 0 and not rim)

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
            add(key, rows, squared(key, stored))
        for name, rows in self.defects.rims.items():
            add(f"outflow.{name}", rows, RIM * squared(f"outflow.{name}", self._rims[rows]), rim=True)
        # Counted water that lies outside the soil's nodes is in the sleeves of a root system.
        sleeves = (np.abs(stepper.now.storage - stepper.ledger.initial_storage) * stepper.system.counted)[
            self.defects.medium.domain.owned :
        ]
        if stepper.time and "transpiration" in lines:
            blurred = SLEEVES * self._layout.comm.allreduce(float(squared("transpiration", sleeves).sum()))
            index: Any = stepper.ledger.index
            demands = [
                index.get((POTENTIAL_TRANSPIRATION[0], name))
                for kind, name in index
                if kind == "transpiration"
            ]
            if None not in demands:
                # A coarse mesh gives too little, so a demand that it meets is met on any.
                blurred = min(blurred, stepper.ledger.totals[demands].sum() - lines["transpiration"])
            errors["transpiration"] = max(errors["transpiration"], blurred)
        # Next to nothing may move, and then it is no matter how much.
        self.lines, self.least = lines, self.defects.trickle(stepper.time) + 1e-300
        self.errors = relative(errors, lines, self.least)
        if self._warns and self.estimate > DOUBTFUL:
            warn(f"The mesh looks too coarse: {self.advice()}. Or set `accuracy`.")
        if self._warns and stepper.time and TIME_ERROR * stepper.tolerance > DOUBTFUL:
            warn(f"A tolerance of {stepper.tolerance:g} allows steps so long that the totals may be 5% off.")

    @property
    def estimate(self) -> float:
        return max([*self.errors.values(), *self._solute_errors.values()])

    def advice(self) -> str:
        """Which totals are in doubt, and where the mesh is to blame. All ranks call it."""
        faces, comm = self.defects.faces, self._layout.comm
        worst = sorted((k for k in self.errors if self.errors[k] > DOUBTFUL), key=lambda k: -self.errors[k])
        blame = (self.node_blame + self.face_blame + self.rim_blame)[: self.defects.medium.domain.owned]
        shares = {name: comm.allreduce(float(blame[face.nodes].sum())) for name, face in faces.items()}
        least = 0.2 * comm.allreduce(float(blame.sum()))
        names = [name for name in faces if shares[name] > least]
        if {"evaporation", "runoff"} & set(worst):
            names.insert(0, max(self.defects.air, key=shares.__getitem__))
        places = [
            f"next to the boundary {name!r}, most of all {self._densest(blame, faces[name].nodes)}"
            for name in dict.fromkeys(names)
        ]
        if all(shares[name] <= least for name in names):
            places.append(self._densest(blame, np.arange(len(blame))))
        places = [place for place in places if place is places[0] or place not in places[0]]
        size = f"roughly {max(self.estimate, 0.05):.0%}" if self.estimate < 0.5 else "half or more"
        return f"{_listed(worst[:3])} may be off by {size}. Refine it {'; and '.join(places)}"

    def _densest(self, blame: Array, nodes: Array) -> str:
        """In words, the one of all ranks' own nodes that has the most blame for its volume."""
        medium, density = self.defects.medium, blame[nodes] / self.defects.medium.volume[nodes]
        mine = (density.max(), medium.place(nodes[density.argmax()])) if len(nodes) else (-1.0, "")
        return max(self._layout.comm.allgather(mine))[1]

    def checkpoint(self) -> dict[str, Array]:
        missed = np.zeros((2, self._layout.owned))
        for name, ground in self._grounds.items():
            missed[:, self.defects.faces[name].rows] += ground.missed
        rows = self._water, self._kept, self.node_blame, self._rims, self._cut, *missed
        return {
            "error_rows": np.array([self._layout.export(values) for values in rows]),
            "error_taken": self._taken,
            "error_sampled": np.array([self._sampled, self._work]),
        } | (self._solutes.checkpoint() if self._solutes else {})

    def _restore(self, saved: Mapping[str, Array]) -> None:
        self._water, self._kept, self.node_blame, self._rims, self._cut, *rest = map(
            self._layout.restore, saved["error_rows"]
        )
        self._taken, (self._sampled, self._work) = (
            np.array(saved["error_taken"]),
            saved["error_sampled"].tolist(),
        )
        if self._solutes:
            self._solutes.restore(saved)
        missed = np.array(rest)
        for name, ground in self._grounds.items():
            rows = self.defects.faces[name].rows
            ground.missed[:], missed[:, rows] = missed[:, rows], 0.0


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
