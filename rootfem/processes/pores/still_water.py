"""Dual porosity. The unknown at each node is the still water's own effective saturation."""

import copy
from collections.abc import Sequence

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.soils.structure import StillWater
from rootfem.processes.base import SoilWater
from rootfem.processes.pores.space import PoreSpace
from rootfem.scheme.laws import THETA
from rootfem.scheme.pores import ABSENT, Links, PoreDomain
from rootfem.solve.laws import Curve, Nodal
from rootfem.tabular import Array


class StillWaterExchange(PoreSpace):
    name = "still_water"

    def _water(self, region: str, heads: Array, saturation: Array) -> Array:
        if (one := self.given.get(region)) is None:
            return 0 * heads
        return self._plan.matrix_share(region) * (one.theta_r + (one.theta_s - one.theta_r) * saturation)

    def attach(self, soil: SoilWater) -> None:
        matrix, curves, regions = soil.medium, soil.curves, soil.medium.regions
        given: Sequence[StillWater | None] = self._by_material
        within = np.array([self._plan.matrix_share(region) for region in regions])
        laws = [Curve.identity() for _ in regions]
        for law, region in zip(laws, regions, strict=True):
            law.fields[THETA] = self._water(region, law.knots, law.knots)
        medium = copy.copy(matrix)
        medium.attach(soil.builder, lambda touched: [laws[m] for m in touched], self.name)

        (driest, wettest), full = curves.ranges.T, np.array([law.fields[THETA, 1] for law in laws])
        for m in np.flatnonzero(wettest + full > within + 1e-9):
            total = (wettest[m] + full[m]) / within[m]
            field = "still_water" + f".{regions[m]}" * (len(regions) > 1)
            raise InputError(f"{field}.theta_s", f"adds to the soil's own, which makes {total:.3g}, over 1.")
        shares = within * full / (wettest + full)
        sorbent = [
            share if one is None or one.sorption_fraction is None else part * one.sorption_fraction
            for one, share, part in zip(
                given, shares, 1 - sum(d.sorbent for d in soil.domains) + 0 * within, strict=True
            )
        ]
        contact = np.array([one.contact if one else 0.0 for one in given])
        domain = PoreDomain(self.name, medium, shares.clip(ABSENT), np.array(sorbent), contact, full)

        materials, nodes, volumes = self._own_sites(soil)
        rates = within * [one.rate if one else 0.0 for one in given]
        rows = np.array([matrix.nodes[nodes], medium.nodes[nodes]])
        sites = np.array([np.array(one.sites)[materials, nodes] for one in (matrix, medium)])
        scale = np.array([driest, wettest - driest])[:, materials]
        domain.links.append(
            Links("BY_SATURATION", nodes, rows, rates[materials] * volumes, sites, scale, materials)
        )
        soil.builder.terms += domain.links

        first = np.array(
            [np.interp(soil.heads, curves.heads, curves.first_saturation(m)) for m in matrix.materials]
        )
        room = np.array(matrix.volumes)[:, : len(soil.heads)] * [
            [np.ptp(law.fields[THETA]) + 1e-30] for law in laws
        ]
        self._join(soil, domain, (room * first).sum(axis=0) / room.sum(axis=0))

    def _values(self, nodal: Nodal) -> dict[str, Array]:
        return {"still_water_content": nodal.values[THETA][np.array(self._domain.medium.sites)]}
