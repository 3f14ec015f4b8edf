"""Pore domains beside the matrix, each with an unknown at every node, and the links that join them to it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.darcy import EdgeFlow
from rootfem.scheme.medium import Medium
from rootfem.solve.native.library import Struct, library
from rootfem.solve.terms import Compiled, Factor, Stage
from rootfem.tabular import Array

ABSENT = 1e-9
"""The share of the volume that a domain is given in a soil that has none of it."""


class Links(Compiled):
    """`flows` from the matrix to another domain at the own `nodes`, as the last residual left them.

    Each is its `conductance` times, by its kind, with the two rows a and b of `scale`:

    - BY_HEAD: (a K + b K') (h - h'), where the primes are of the other domain's site;
    - BY_SATURATION: (θ - a)/b less the other domain's unknown;
    - BY_PRESSURE: max(h, 0) - max(h', 0);
    - AS_GIVEN: the `rate`. This is water that has only just arrived, and has not mixed with the matrix's.

    `rows` and `sites` have the matrix's ends and then the others. Links within the soil have `materials`.
    """

    def __init__(
        self,
        kind: Literal["BY_HEAD", "BY_SATURATION", "BY_PRESSURE", "AS_GIVEN"],
        nodes: Array,
        rows: Array,
        conductance: Array,
        sites: Array | None = None,
        scale: Array | None = None,
        materials: Array | None = None,
        rate: Factor | None = None,
    ) -> None:
        self.nodes, self.materials, self.rate, self._rows = nodes, materials, rate, rows
        self.sites, self.flows = rows if sites is None else sites, np.zeros(len(nodes))
        self._scale = np.zeros(rows.shape) if scale is None else np.ascontiguousarray(scale)
        struct = Struct("Links", count=len(nodes), kind=getattr(library(), kind), row=rows, site=self.sites)
        struct.set(conductance=conductance, scale=self._scale, flows=self.flows)
        super().__init__("link_flow", struct, 4 * len(nodes))

    def pattern(self) -> tuple[Array, Array]:
        return np.repeat(self._rows, 2, axis=0).ravel(), np.tile(self.sites.ravel(), 2)

    def prepare(self, stage: Stage) -> None:
        if self.rate:
            self._scale[0] = self.rate(stage)


@dataclass
class PoreDomain:
    """Its `medium` has the unknowns of the block `name`, and water moves in it only if it has a `flow`.

    For each material, `shares` has its part of the volume, `sorbent` its part of the sorption sites, and
    `contact` the β/a² by which solutes diffuse between it and the matrix. `wettest` is the most water that it
    holds in a volume of soil.
    """

    name: str
    medium: Medium
    shares: Array
    sorbent: Array
    contact: Array
    wettest: Array
    links: list[Links] = field(default_factory=list)
    flow: EdgeFlow | None = None
    curves: SoilCurves | None = None

    @property
    def rows(self) -> Array:
        """Those that this rank owns."""
        return self.medium.nodes[: self.medium.domain.owned]

    @property
    def volumes(self) -> Array:
        """Its own at each node."""
        return self.shares @ np.array(self.medium.volumes)

    @property
    def present(self) -> Array:
        """Whether it is at each node."""
        return (self.shares > ABSENT) @ np.array(self.medium.volumes) > 0


def matrix_of(medium: Medium, curves: SoilCurves, flow: EdgeFlow, others: list[PoreDomain]) -> PoreDomain:
    """What the others leave of the soil."""
    whole = np.ones(len(medium.materials))
    shares, sorbent = (whole - sum(getattr(one, key) for one in others) for key in ("shares", "sorbent"))
    return PoreDomain(
        "soil", medium, shares, sorbent.clip(0), 0 * whole, curves.ranges[:, 1], flow=flow, curves=curves
    )
