"""What macropores and still water have in common: an unknown at each node, and their share of the results."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from rootfem.processes.base import Plan, Process, RunState, SoilView, SoilWater
from rootfem.scheme.laws import THETA
from rootfem.scheme.pores import ABSENT, PoreDomain
from rootfem.solve.laws import Nodal
from rootfem.solve.layout import Block
from rootfem.solve.switches import Fixed
from rootfem.solve.terms import Linear
from rootfem.tabular import NONE, Array, Quantities, Water


class PoreSpace(Process):
    """`given` has its parameters by region. Once it is placed, `_by_material` has them, or None."""

    name: ClassVar[str]
    shapes_steady_start = True

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = given

    def declare(self, plan: Plan) -> None:
        self._plan = plan
        plan.region_kinds.append(lambda region: id(self.given.get(region)))
        plan.other_water.append(self._water)

    def _water(self, region: str, heads: Array, saturation: Array) -> Array:
        """What it holds per volume of soil, in equilibrium with the matrix."""
        raise NotImplementedError

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        self._by_material = [self.given.get(region) for region in soil.medium.regions]
        return {self.name: soil.medium.block}

    def _join(self, soil: SoilWater, domain: PoreDomain, start: Array) -> None:
        """Add its storage and its unknowns at time 0. Those of nodes that lack it stay as they are."""
        self._soil, self._domain, builder, medium = soil, domain, soil.builder, domain.medium
        rows, present = domain.rows, domain.present[: soil.domain.owned]
        builder.volumes[rows], builder.counted[rows] = domain.volumes[: len(rows)], present
        soil.start[rows] = unknowns = builder.laws.unknown_at(rows, self._plan.settled.get(self.name, start))
        builder.conditions.append(Fixed(rows[~present], lambda stage: unknowns[~present], None))
        for m in np.flatnonzero(domain.shares > ABSENT).tolist():
            nodes = medium.own_nodes(m)
            builder.storage.append(
                Linear(medium.nodes[nodes], medium.sites[m][nodes], THETA, medium.volumes[m][nodes])
            )
        soil.medium.add_other(medium)
        soil.domains.append(domain)

    def _own_sites(self, soil: SoilWater) -> tuple[Array, Array, Array]:
        """The material, the node and the volume of each of this rank's own sites that has it."""
        volumes = np.array(soil.medium.volumes)[:, : soil.domain.owned]
        materials, nodes = np.nonzero(volumes * np.array([bool(one) for one in self._by_material])[:, None])
        return materials, nodes, volumes[materials, nodes]

    def _values(self, nodal: Nodal) -> dict[str, Array]:
        """Its fields by name, with a row for each material and a value at each node."""
        raise NotImplementedError

    def _weights(self) -> Array:
        """Those by which a node takes the mean of its materials' values."""
        return np.array(self._soil.medium.volumes) / self._soil.medium.volume

    def samples(self, run: RunState) -> dict[str, Array]:
        weights = self._weights()
        return {k: (weights * v).sum(axis=0) for k, v in self._values(run.stepper.now.nodal).items()}

    def fields(self, run: RunState) -> dict[str, Any]:
        return {k: self._soil.medium.function(k, v) for k, v in PoreSpace.samples(self, run).items()}

    def row(self, run: RunState) -> Quantities:
        stepper, domain, rows = run.stepper, self._soil.domain, self._domain.rows
        gained = float((stepper.now.storage[rows] - stepper.ledger.initial_storage[rows]).sum())
        change: Quantities = {
            (self.name, "storage_change"): (domain.comm.allreduce(gained), Water(domain.amount))
        }
        return change | self.steady(run)

    def summary(self, run: RunState) -> Quantities:
        return self.row(run)

    def steady(self, run: RunState) -> Quantities:
        probes, found = self._soil.probes, dict[Any, Any]()
        for key, values in self._values(run.stepper.now.nodal).items() if probes.names else ():
            dimension = self.dimensions.get(key, NONE)
            found |= {("probes", k, key): (v, dimension) for k, v in probes.of_materials(values).items()}
        return found
