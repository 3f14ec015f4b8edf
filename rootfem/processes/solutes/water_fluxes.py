"""The water's flows over a step, as solutes need them. The loops are in water_fluxes.c.

They are the very flows that the water's step balanced, along each edge and through each account, held steady
over the step. So the water at each node changes linearly, and a uniform concentration stays uniform.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rootfem.processes.solutes.dispersion import diffusion_path
from rootfem.processes.solutes.network import TransportGraph
from rootfem.scheme.boundaries import BoundaryData, BoundaryPatch
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.darcy import EdgeLaw
from rootfem.scheme.laws import THETA
from rootfem.scheme.pores import PoreDomain
from rootfem.solve.native.library import Struct, doubles, library
from rootfem.solve.switches import Fixed, Overflow
from rootfem.tabular import Array

INSTANT = 1e-12
"""The days that a jump in the heads is taken to last."""


def _open_plan(faces: Mapping[str, BoundaryPatch], owned: int) -> Array:
    plan = np.zeros(owned)
    for face in faces.values():
        if face.open_area:
            plan[face.nodes] += face.plan
    return plan


class WaterFluxes:
    """`water` is what each owned node of the `network` holds at the end of the last step."""

    def __init__(
        self, domains: Sequence[PoreDomain], builder: SystemBuilder, outside: BoundaryData, diffuses: bool
    ) -> None:
        self.system = system = builder.system
        self._library, domain = library(), domains[0].medium.domain
        self.plan = _open_plan(outside.faces, domain.owned)
        """The plan area of each of the soil's own nodes that is under the atmosphere."""
        self.network = net = TransportGraph(domains, np.flatnonzero(self.plan))
        layout, edges = net.layout, net.ends.shape[1]
        self._node_of = np.full(system.layout.size, -1)
        for one in domains:
            self._node_of[one.medium.nodes] = layout.index[one.name]
        self.struct = Struct("WaterFluxes")
        self._take_flows(builder)
        self._take_cells()
        takings = (len(system.accounts) + 1) * system.layout.size
        self._samples = np.zeros((2, self._moving + system.laws.sites + takings))
        self.water, self._before = np.zeros((2, layout.owned))
        self._shares = np.ones(len(net.site_nodes))
        pond_of = np.full(net.in_soil, -1)
        pond_of[net.surface] = np.arange(len(net.surface))
        accounts: list[Any] = system.accounts
        roles = [[getattr(library(), name) for name in (one.solutes, one.meets)] for one in accounts]
        roles, places = np.reshape(roles, (-1, 2)).T
        ports = len(accounts) * net.in_soil
        self.struct.set(
            layout=layout.struct,
            system=system.struct,
            soil=net.in_soil,
            ponds=len(net.surface),
            edges=edges,
            dim=domain.dim,
            sites=len(net.site_nodes),
            width=self._samples.shape[1],
            diffuses=diffuses,
            row=np.concatenate([one.rows for one in domains]),
            ends=net.ends,
            edge_material=net.edge_materials,
            pond_of=pond_of,
            plan=np.r_[self.plan[net.surface], outside.ponds[net.surface]],
            roles=roles,
            places=places,
            first_link=net.first_link,
            linked=net.linked,
            link_edge=net.link_edge,
            overlap=net.overlap,
            volumes=net.volumes,
            first=net.first,
            water_site=net.water_sites,
            material=net.site_materials,
            site_volumes=net.site_volumes,
            pore_share=net.site_shares,
            share_greatest=layout.share_greatest if domain.comm.size > 1 else None,
            samples=self._samples,
            before=self._before,
            after=self.water,
            shares=self._shares,
        )
        sizes = {
            "mean": self._samples.shape[1],
            "scratch": 4 * edges,
            "work": 3 * layout.size,
            "port_flow": ports,
        }
        sizes |= dict.fromkeys(["flow", "along", "around", "still"], edges) | {"hindrance": system.laws.sites}
        self.struct.set(**{name: np.zeros(size) for name, size in sizes.items()})
        counts = {"port_node": ports, "port_account": ports, "pending": layout.size + 1}
        self.struct.set(**{name: np.zeros(size, np.intc) for name, size in counts.items()})
        if diffuses:
            saturated, site = np.unique(system.laws.extremes()[1, THETA], return_inverse=True)
            paths = np.reshape([diffusion_path(full if full > 0 else 1.0) for full in saturated], (-1, 2))
            power = diffusion_path(1.0)[1]
            own = paths[site[net.water_sites], 0] * net.site_shares ** (power - 1)
            self.struct.set(path=paths[site, 0], own_path=own, path_power=power)
        self.c = self.struct.c

    def _take_flows(self, builder: SystemBuilder) -> None:
        """A sample has each part's flows and a spare place, and then those of the links."""
        net, edges, pushes = self.network, 0, 0
        edge_of, direction = list[Any](), list[Any]()
        self._flowing, self._pushing, pushed, sides = [], [], [], []
        for part in net.parts:
            flow, curves = part.pores.flow, part.pores.curves
            assert flow and curves
            pushing = part.medium.flow(EdgeLaw.of(curves, builder.laws), edges=part.pushed_edges)
            self._flowing.append(flow.itemised())
            self._pushing.append(pushing.itemised())
            own, places = edges + part.edge_of, pushes + part.pushed
            edge_of += [own, [0]]
            direction += [np.where(self._node_of[flow.nodes[0]] == net.ends[0, own], 1.0, -1.0), [0.0]]
            pushed.append(np.where(pushing.sites[0, part.pushed] == part.pushed_from, places, ~places))
            sides.append(edges + part.sides)
            edges, pushes = edges + len(part.lengths), pushes + len(pushing.drop) + 1
        count = len(net.link_volumes)
        # Solute diffuses through the blocks: in the still water, or else in the matrix.
        porous = [links.sites[int(pores.flow is None)] for pores, links in net.links]
        contact = np.concatenate([one.contact for one in net.domains])[net.edge_materials[edges:][:count]]
        self._moving = sum(map(len, edge_of)) + count
        self.struct.set(
            parts=len(net.parts),
            flowing=[one.struct.c for one in self._flowing],
            pushing=[one.struct.c for one in self._pushing],
            link_sets=len(net.links),
            linking=[links.struct.c for _, links in net.links],
            links=count,
            moving=self._moving,
            porous_site=np.concatenate([np.empty(0, int), *porous]),
            contact=contact * net.link_volumes,
            edge_of=np.concatenate([*edge_of, edges + np.arange(count)]),
            direction=np.concatenate([*direction, np.ones(count)]),
            sides=np.concatenate(sides),
            pushed=np.concatenate(pushed),
            pushed_sides=pushed[0].shape[1],
            pushes=np.zeros(pushes),
        )

    def _take_cells(self) -> None:
        parts = self.network.parts

        def joined(name: str) -> Array:
            return np.concatenate([getattr(part, name) for part in parts])

        def follow_factor() -> None:
            tensors = joined("tensors")
            self.struct.set(stretch=joined("stretch"), tensors=tensors if tensors.size else None)

        weights = joined("weights")
        self.struct.set(simplices=len(weights), weights=weights, upright=parts[0].upright)
        self.struct.set(corners=joined("corner_sites"), gradients=joined("gradients"))
        follow_factor()
        self.network.medium.on_change.append(follow_factor)

    def start(self) -> None:
        """Take the system's water as it stands."""
        self.sample(True)
        self._library.measure_water(self.c, doubles(self.water))
        self._before[:] = self.water
        self._library.share_water(self.c, 1)

    def sample(self, at_end: bool) -> None:
        self._library.sample_water(self.c, at_end)

    def follow(self, duration: float, weight: float) -> None:
        """Move on to the step that the system has just ended, in which the first stage has this weight."""
        self._library.sample_water(self.c, True)
        self._library.follow_water(self.c, duration, weight)

    def follow_jump(self) -> None:
        """The same for a jump, in which water crosses only the boundaries that hold or limit a head."""
        net, system, now = self.network, self.system, np.empty(len(self.water))
        self.sample(True)
        self._library.measure_water(self.c, doubles(now))
        released = self.water - now
        released[net.surface] += released[net.ponds]
        sample = self._samples[0]
        sample[:] = self._samples[1]
        takings = sample[self._moving + system.laws.sites :].reshape(-1, system.layout.size)
        sample[: self._moving] = takings[:] = 0.0
        for one in system.conditions:
            if isinstance(one, Fixed | Overflow) and one.account is not None:
                rows = one.nodes[self._node_of[one.nodes] >= 0]  # a root's collar is no soil
                nodes = self._node_of[rows]
                given = released[nodes].clip(0 if isinstance(one, Overflow) else -np.inf)
                takings[system.accounts.index(one.account), rows] += given / INSTANT
                released[nodes] = 0.0
        self._library.follow_water(self.c, INSTANT, 1.0)

    def ponded(self) -> Array:
        """Whether each pond had water at the start of the last step."""
        return self._before[self.network.ponds] > 1e-4 * self.plan[self.network.surface]
