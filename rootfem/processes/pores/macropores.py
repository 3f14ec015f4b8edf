"""Dual permeability: a second Richards equation on the same mesh, linked to the matrix's at each node.

Both laws are scaled by their domain's share of the volume, so that all terms are per volume of soil. The
exchange needs the matrix's relative conductivity at the macropores' head. So each macropore node has a
further site, with a faint copy of the matrix's law. That copy also stands in where a soil has no macropores.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rootfem.errors import warn
from rootfem.parallel import on_all
from rootfem.physics.arrays import at_heads
from rootfem.physics.soils.hysteresis import starting_curve
from rootfem.physics.soils.structure import Macropores
from rootfem.processes.base import Plan, RunState, SoilWater
from rootfem.processes.pores.openings import follow_links, open_boundaries, outflow_of
from rootfem.processes.pores.space import PoreSpace
from rootfem.scheme.accounts import Account
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.darcy import EdgeLaw
from rootfem.scheme.laws import CONDUCTIVITY, PRESSURE, THETA
from rootfem.scheme.medium import Medium
from rootfem.scheme.pores import ABSENT, Links, PoreDomain
from rootfem.solve.laws import Nodal
from rootfem.solve.terms import Linear
from rootfem.tabular import LENGTH, SPEED, Array

EXCHANGE = Account("macropore_exchange", "From the macropores to the matrix", line=("macropores", "exchange"))
_FAINT = ABSENT, 1e-20
"""What multiplies θ and K in the copy of the matrix's law."""


class MacroporeFlow(PoreSpace):
    name = "macropores"
    dimensions = {"macropore_head": LENGTH, "macropore_flux": SPEED}  # noqa: RUF012

    def declare(self, plan: Plan) -> None:
        super().declare(plan)
        plan.matrix_share = lambda region: 1 - one.fraction if (one := self.given.get(region)) else 1.0

    def _water(self, region: str, heads: Array, saturation: Array) -> Array:
        one = self.given.get(region)
        return one.fraction * at_heads(one.law.water_content, np.minimum(heads, 0)) if one else 0 * heads

    def _tabulate(self, soil: SoilWater) -> SoilCurves:
        """The macropores' law in each material, and then the faint copy of each matrix."""
        regions, given = soil.medium.regions, self._by_material
        faint = {f"matrix {m}": starting_curve(law) for m, law in enumerate(soil.laws.values())}
        own = {
            "macropores" + f".{region}" * (len(regions) > 1): one.law if one else law
            for region, one, law in zip(regions, given, faint.values(), strict=True)
        }
        scales = [(one.fraction,) * 2 if one else _FAINT for one in given] + [_FAINT] * len(given)
        curves = SoilCurves(own | faint, soil.curves.cell_height, scales=scales)
        for field, one, pores, matrix in zip(own, given, curves.fields, soil.curves.fields, strict=False):
            if one and (fast := pores[CONDUCTIVITY, -1] / one.fraction) < (
                slow := matrix[CONDUCTIVITY, -1] / (1 - one.fraction)
            ) * (1 - 1e-9):
                warn(
                    f"The macropores conduct less than their matrix: their Ks is {fast:.4g} cm/d, and its Ks "
                    f"is {slow:.4g} cm/d. Each is per volume of its own domain. Are the two swapped "
                    f"({field})?"
                )
        return curves

    def attach(self, soil: SoilWater) -> None:
        builder, matrix, count = soil.builder, soil.medium, len(soil.medium.materials)
        given: Sequence[Macropores | None] = self._by_material
        curves = on_all(soil.domain.comm, partial(self._tabulate, soil))
        medium = Medium(
            soil.domain,
            matrix.region_material.tolist(),
            curves.anisotropy[:count],
            matrix.heterogeneity,
            matrix.gravity,
        )
        matrix.on_change.append(medium.update)

        def both(touched: tuple[int, ...]) -> list[Any]:
            return curves.for_soil([*touched, *(count + m for m in touched)])

        medium.attach(builder, lambda touched: both(touched)[: len(touched)], self.name)
        copies = np.array(medium.sites)
        for members, touched in medium.groups():
            for m, curve in zip(touched, both(touched)[len(touched) :], strict=True):
                copies[m, members] = builder.laws.attach(medium.nodes[members], curve)

        shares = np.array([one.fraction if one else ABSENT for one in given])
        Ks = np.array(
            [
                [fields[CONDUCTIVITY, -1] for fields in part]
                for part in (soil.curves.fields, curves.fields[count:])
            ]
        )
        sorbent = [
            0.0 if not one else w if one.sorption_fraction is None else one.sorption_fraction
            for one, w in zip(given, shares, strict=True)
        ]
        contact = [one.contact(k) if one else 0.0 for one, k in zip(given, Ks[0] / (1 - shares), strict=True)]
        domain = PoreDomain(
            self.name,
            medium,
            shares,
            np.array(sorbent),
            np.array(contact),
            curves.ranges[:count, 1],
            curves=curves,
        )
        self._join(soil, domain, soil.heads)
        for m in (m for m in medium.materials if given[m] and curves.specific_storage[m]):
            nodes = medium.own_nodes(m)
            room = curves.specific_storage[m] * medium.volumes[m][nodes]
            builder.storage.append(Linear(medium.nodes[nodes], medium.sites[m][nodes], PRESSURE, room))

        materials, nodes, volumes = self._own_sites(soil)
        rows = np.array([matrix.nodes[nodes], medium.nodes[nodes]])
        sites = np.array([np.array(matrix.sites)[materials, nodes], copies[materials, nodes]])
        conductance = np.array([one.coefficient if one else 0.0 for one in given])[materials] * volumes
        domain.links.append(
            Links("BY_HEAD", nodes, rows, conductance, sites, 0.5 / Ks[:, materials], materials)
        )
        follow_links(builder, EXCHANGE, domain.links[:1])

        self._law = EdgeLaw.of(curves)
        domain.flow = medium.flow(self._law, held=open_boundaries(soil, domain))
        builder.terms += [domain.flow, *domain.links]
        self.accounts = tuple(outflow_of(name) for name in soil.domain.boundaries)

    def _values(self, nodal: Nodal) -> dict[str, Array]:
        """A soil that has no macropores shows the matrix's head."""
        domain, has = self._domain, (self._domain.shares > ABSENT)[:, None]
        head = np.where(domain.present, domain.medium.heads(nodal), self._soil.medium.heads(nodal))
        theta = nodal.values[THETA][np.array(domain.medium.sites)] / domain.shares[:, None]
        return {"macropore_head": head * np.ones(has.shape), "macropore_water_content": has * theta.clip(0)}

    def fields(self, run: RunState) -> dict[str, Any]:
        flux = self._domain.medium.flux(run.stepper.now.nodal, self._law)
        whole = self._soil.flux(run.stepper.now.nodal)
        whole.x.array[:] += flux.x.array
        flux.name = "macropore_flux"
        return super().fields(run) | {"flux": whole, flux.name: flux}
