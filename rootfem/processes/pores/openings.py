"""What the soil's boundaries do to its macropores.

Heads, seepage faces and free drainage act on them as on the matrix. Any other condition acts on the matrix
alone, and two things follow from it. A share of the water that arrives is passed to the macropores at once.
And, except under a given flux, the domain that is under the higher pressure spills into the other. So neither
ponds while the other has room, and a column's drains take from both.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.boundaries import Flux, FreeDrainage, Head, OpenWater, SeepageFace, WaterTable
from rootfem.physics.groundwater import Aquifer
from rootfem.processes.base import SoilWater
from rootfem.processes.irrigation.events import IRRIGATION
from rootfem.processes.irrigation.process import Watering
from rootfem.scheme import accounts
from rootfem.scheme.accounts import Account
from rootfem.scheme.boundaries import RUNOFF, BoundaryPatch, add_boundaries, varying
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.pores import Links, PoreDomain
from rootfem.solve.switches import Overflow
from rootfem.solve.terms import Factor, Source, Stage
from rootfem.tabular import Array

_SPILLING = 3e4
"""The flow between the domains for each cm of pressure, in cm/d."""
_LEAST_POND = 0.03
"""Water runs off only above this pressure, in cm, so that the macropores have their turn first."""
_ON_BOTH = Head | WaterTable | OpenWater | FreeDrainage | SeepageFace


def outflow_of(name: str) -> Account:
    line = "macropores", "outflow", name
    return Account("macropore_outflow", "Boundary “{}”", name, on_boundary=True, line=line)


def follow_links(builder: SystemBuilder, account: Account, links: Sequence[Links]) -> None:
    """Have the ledger add up what leaves the macropores by these links."""
    total = builder.layout.sum
    builder.monitors[account] = lambda stage: -total([sum(one.flows.sum() for one in links)])[0]


def open_boundaries(soil: SoilWater, domain: PoreDomain) -> Array:
    """Returns whether each own node's head is given."""
    builder, faces, absent = soil.builder, dict(soil.outside.faces), ~domain.present[: soil.domain.owned]
    both = {name: kind for name, kind in soil.boundaries.items() if isinstance(kind, _ON_BOTH)}
    for name in both:
        if getattr(both[name], "inflow", None) is not None:
            raise InputError(
                f"boundaries.{name}.inflow", "cannot go with macropores. Make that boundary a flux."
            )
    held = add_boundaries(builder, domain.medium, both, absent=absent, account=outflow_of).held
    irrigators = watering.irrigators if (watering := soil.find(Watering)) else []
    watered = {name: face for one in irrigators for name, face in one.faces.items()}
    for name, face in (faces | watered).items():
        face.from_rain[outflow_of(name).kind] = lambda concentration: concentration
        kind, opening = soil.boundaries.get(name), _Opening(soil, domain, face, held)
        if isinstance(kind, Flux):
            inflow = varying(builder, f"{face.field}.inflow", kind.inflow, soil.medium.points[face.nodes].T)
            opening.divide(inflow, accounts.OUTFLOW.at(name), outflow_of(name))
        if face.open_area:
            opening.under_air()
        elif name in watered:
            opening.divide(face.gain, IRRIGATION.at(name), IRRIGATION.at(name))
        if face.outlet:
            face.outlet.tabulate()
            opening.spill(np.flatnonzero(np.isin(soil.medium.nodes, face.outlet.rows)), 1.0)
        elif isinstance(kind, Aquifer) or (name in watered and not face.open_area):
            opening.spill(face.nodes, face.areas)
        if opening.links:
            domain.links += opening.links
            follow_links(
                builder, replace(outflow_of(name), kind="macropore_spill", on_boundary=False), opening.links
            )
    return held


class _Opening:
    """The macropores at one boundary. `_shares` has their part of what arrives at each of its nodes."""

    def __init__(self, soil: SoilWater, domain: PoreDomain, face: BoundaryPatch, held: Array) -> None:
        self._soil, self._domain, self._face, self.links = soil, domain, face, list[Links]()
        self._open = domain.present[: len(held)] & ~held & ~soil.outside.held
        share = getattr(soil.boundaries.get(face.name), "macropore_share", None)
        if share and not soil.domain.comm.allreduce(bool(domain.present[face.nodes].any())):
            raise InputError(
                f"{face.field}.macropore_share", "needs macropores in the soil at this boundary."
            )
        fractions = (domain.volumes / soil.medium.volume)[face.nodes]
        self._shares = self._open[face.nodes] * (fractions if share is None else share)

    def _rows(self, nodes: Array) -> Array:
        return np.array([self._soil.medium.nodes[nodes], self._domain.medium.nodes[nodes]])

    def divide(self, inflow: Factor, matrix: Account, own: Account) -> None:
        """Take the macropores' share back from the matrix. Water that is drawn out comes from the matrix."""
        builder, rows, areas = (
            self._soil.builder,
            self._rows(self._face.nodes),
            self._shares * self._face.areas,
        )

        def arriving(stage: Stage) -> Array:
            return np.maximum(inflow(stage), 0.0)

        builder.terms += [Source(rows[0], areas, arriving, matrix), Source(rows[1], -areas, arriving, own)]
        if own == matrix:
            account = replace(outflow_of(self._face.name), kind="macropore_irrigation", on_boundary=False)
            whole = self._soil.domain.comm.allreduce(float(areas.sum()))
            builder.monitors[account] = lambda stage: -whole * float(arriving(stage))

    def spill(self, nodes: Array, areas: Array | float) -> None:
        chosen = self._open[nodes]
        conductance = (_SPILLING * areas * chosen)[chosen]
        self.links.append(Links("BY_PRESSURE", nodes[chosen], self._rows(nodes[chosen]), conductance))

    def under_air(self) -> None:
        face, builder, chosen = self._face, self._soil.builder, self._shares > 0
        nodes, areas = face.nodes[chosen], (self._shares * face.plan)[chosen]
        self.links.append(
            Links("AS_GIVEN", nodes, self._rows(nodes), areas, rate=lambda stage: max(face.gain(stage), 0.0))
        )
        self.spill(face.nodes, face.plan)
        for one in builder.conditions:
            if isinstance(one, Overflow) and one.account == RUNOFF.at(face.name):
                least = builder.laws.unknown_at(one.nodes, _LEAST_POND)
                one.bound = np.where(self._open[one.nodes], np.maximum(one.bound, least), one.bound)
