"""The nodes, sites and edges among which solutes move."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from rootfem.scheme.medium import Edges
from rootfem.scheme.pores import ABSENT, PoreDomain
from rootfem.solve.assembly import with_ghosts
from rootfem.solve.layout import Block, Layout
from rootfem.tabular import Array


class Simplices:
    """This rank's cells in which a pore domain has a flow, and the edges of that flow and of their sides.

    Any other cell stands as the simplices at its corners, which is quadrature at its vertices. A side that
    two ranks share is on both, each with its own cells' part.
    """

    def __init__(self, pores: PoreDomain) -> None:
        self.pores, self.medium = pores, pores.medium
        self._cut_cells()
        self._list_edges()

    def _cut_cells(self) -> None:
        medium, domain, dim = self.medium, self.medium.domain, self.medium.domain.dim
        count = domain.cells.shape[1]
        if count == dim + 1:
            local = np.arange(count)[None]
        else:  # each bit of a corner's number is one of its coordinates in the cell
            local = np.arange(count)[:, None] ^ np.array([0, 1, 2, 4][: dim + 1])
        own = domain.mesh.topology.index_map(dim).size_local
        self._corners = domain.cells[:own, local].reshape(-1, dim + 1)
        self._cells = np.repeat(np.arange(own), len(local))
        points = domain.corners(slice(own))[:, local].reshape(-1, dim + 1, dim)
        spans = points[:, 1:] - points[:, :1]
        lengths = spans.diagonal(axis1=1, axis2=2)
        askew = np.abs(spans * (1 - np.eye(dim))) > 1e-10 * np.abs(lengths[:, :, None])
        self.upright = len(local) > 1 and not askew.any() and medium.tensors is None
        """Whether the sides at each corner run along the axes. Then `gradients` has a number for each."""
        if not (chosen := self.pores.shares[medium.cell_material[self._cells]] > ABSENT).all():
            self._corners, self._cells, points, spans, lengths = (
                values[chosen] for values in (self._corners, self._cells, points, spans, lengths)
            )
        if self.upright:
            self.gradients = 1 / lengths
        else:
            inverse = np.linalg.inv(spans).transpose(0, 2, 1)
            self.gradients = np.concatenate([-inverse.sum(axis=1, keepdims=True), inverse], axis=1)
        self.weights = np.abs(np.linalg.det(spans)) / (math.factorial(dim) if len(local) == 1 else count)
        if domain.axisymmetric:
            self.weights *= 2 * np.pi * points[:, :, 0].mean(axis=1)
        self._materials = medium.cell_material[self._cells]
        self.corner_sites = np.array(medium.sites)[self._materials[:, None], self._corners]

    @property
    def stretch(self) -> Array:
        """What multiplies each one's conductivity, across and upright."""
        medium = self.medium
        factor = np.ones(len(self._cells)) if medium.factor is None else medium.factor[self._cells]
        return np.column_stack([factor * np.array(medium.anisotropy)[self._materials], factor])

    @property
    def tensors(self) -> Array:
        """The same as matrices, or none if the factor is a number."""
        return np.empty(0) if (tensors := self.medium.tensors) is None else tensors[self._cells]

    def _list_edges(self) -> None:
        medium, dim, size = self.medium, self.medium.domain.dim, len(self.medium.volume)

        def keys(material: Array | int, ends: Array) -> Array:
            return (np.int64(size) * material + ends.min(axis=0)) * size + ends.max(axis=0)

        pairs = np.array(list(itertools.combinations(range(dim + 1), 2))).T
        sides = keys(self._materials[:, None], self._corners[:, pairs].transpose(1, 0, 2))
        flowing = [keys(m, medium.edges[m].ends) for m in medium.materials]
        distinct, index = np.unique(np.concatenate([sides.ravel(), *flowing]), return_inverse=True)
        self.sides, self.edge_of = np.split(index, [sides.size])
        self.materials, *pair = np.unravel_index(distinct, (len(flowing), size, size))
        self.ends = ends = np.array(pair)
        # The sides at a corner of any other cell are its edges, and these alone give the flux there.
        width = pairs.shape[1] if medium.domain.cells.shape[1] == dim + 1 else dim
        used, pushed = np.unique(self.sides.reshape(sides.shape)[:, :width], return_inverse=True)
        self.pushed = pushed.reshape(len(sides), width)
        self.pushed_from = self.corner_sites[:, pairs[0, :width]]
        self.pushed_edges = [
            Edges(ends[:, used[chosen]], np.ones(chosen.sum()))
            for chosen in (self.materials[used] == m for m in medium.materials)
        ]
        self.lengths = np.linalg.norm(
            medium.domain.periods.shortest(np.subtract(*medium.points[ends])), axis=1
        )
        volumes = self.weights * self.pores.shares[self._materials]
        share = np.repeat(volumes / ((dim + 1) * (dim + 2)), pairs.shape[1])
        self.overlap = np.bincount(self.sides, share, len(distinct))


class TransportGraph:
    """The soil's nodes in each pore domain, and over each of `surface` a pond, which may be empty.

    The matrix is the first of the `domains`, and rain reaches the soil by the ponds. A site is a node's share
    of one material; node i has the sites from `first[i]` on. Each domain has its own run of materials. The
    edges are those of the `parts`, then the `links` between domains, and then one from each pond.
    """

    def __init__(self, domains: Sequence[PoreDomain], surface: Array) -> None:
        self.domains, self.medium, self.surface = domains, domains[0].medium, surface
        medium, domain = self.medium, self.medium.domain
        ponds = Block.private(domain.comm, domain.node_ids[surface])
        blocks = {one.name: medium.block for one in domains} | {"ponds": ponds}
        self.layout = layout = Layout(domain.comm, blocks)
        self.nodes, self.ponds = layout.index["soil"], layout.index["ponds"]
        self.in_soil = len(domains) * domain.owned
        """The number of owned nodes before the ponds."""
        self.volumes = np.empty(layout.size)
        """Those of each node's own domain. A pond has that of the node below it.

        A node that lacks the domain has the whole soil's, which keeps its idle row of the usual size.
        """
        for one in domains:
            self.volumes[layout.index[one.name]] = np.where(one.present, one.volumes, medium.volume)
        self.volumes[self.ponds] = self.volumes[surface]
        self.parts = [Simplices(one) for one in domains if one.flow]
        self.links = [(one, links) for one in domains for links in one.links]
        self._list_sites()
        self._list_edges()
        self._link_nodes()

    def first_material(self, pores: PoreDomain) -> int:
        return [one.name for one in self.domains].index(pores.name) * len(self.medium.materials)

    def _list_sites(self) -> None:
        volumes = np.array(self.medium.volumes)[:, : self.medium.domain.owned]
        nodes, materials = np.nonzero(volumes.T)
        self.site_nodes = np.r_[*(self.layout.index[one.name][nodes] for one in self.domains), self.ponds]
        self.site_materials = np.r_[
            *(self.first_material(one) + materials for one in self.domains),
            volumes.argmax(axis=0)[self.surface],
        ]
        self.site_shares = np.concatenate([one.shares[materials] for one in self.domains])
        self.site_volumes = np.r_[
            self.site_shares * np.tile(volumes[materials, nodes], len(self.domains)),
            np.zeros(len(self.ponds)),
        ]
        self.water_sites = np.concatenate(
            [np.array(one.medium.sites)[materials, nodes] for one in self.domains]
        )
        self.first = np.searchsorted(self.site_nodes, np.arange(self.layout.owned + 1))

    def _list_edges(self) -> None:
        index, volumes = self.layout.index, np.array(self.medium.volumes)
        ends = [index[part.pores.name][part.ends] for part in self.parts]
        materials = [self.first_material(part.pores) + part.materials for part in self.parts]
        self.lengths = np.concatenate([part.lengths for part in self.parts])
        """Of the edges of the parts."""
        above, spanned = self.nodes.copy(), [np.empty(0)]
        above[self.surface] = self.ponds
        for pores, links in self.links:
            nodes, within = links.nodes, links.materials is not None
            ends.append(np.array([(above if links.rate else self.nodes)[nodes], index[pores.name][nodes]]))
            materials.append(
                self.first_material(pores) + (0 * nodes if links.materials is None else links.materials)
            )
            spanned.append(volumes[links.materials, nodes] if within else np.zeros(len(nodes)))
        self.link_volumes = np.concatenate(spanned)
        """The soil that each link stands for."""
        self.ends = np.hstack([*ends, [self.ponds, self.surface]])
        self.edge_materials = np.r_[*materials, self.site_materials[len(self.water_sites) :]]
        self.overlap = np.r_[
            *(part.overlap for part in self.parts), 0 * self.link_volumes, self.volumes[self.surface] / 6
        ]
        """The entries of the consistent mass matrix."""

    def _link_nodes(self) -> None:
        """Node i has the links from `first_link[i]` on, each to a node `linked` by an edge `link_edge`."""
        order = np.argsort(self.ends.ravel(), kind="stable")
        self.first_link = np.searchsorted(self.ends.ravel()[order], np.arange(self.layout.size + 1))
        self.linked, self.link_edge = self.ends[::-1].ravel()[order], order % max(self.ends.shape[1], 1)

    def marks(self, own: Array, elsewhere: float) -> Array:
        """Values at the soil's own nodes, extended to the ghosts and to each domain that has a flow."""
        values, seen = np.full(self.layout.size, elsewhere), with_ghosts(self.medium.index_map, own)
        for part in self.parts:
            values[self.layout.index[part.pores.name]] = seen
        return values

    def by_domain(self, values: Array) -> Array:
        """Values at the owned nodes, as a row for each domain."""
        return values[: self.in_soil].reshape(len(self.domains), self.medium.domain.owned)

    def export(self, at_sites: Array) -> Array:
        """A row for each material, which does not depend on the ranks."""
        count = len(self.medium.materials)
        dense = np.zeros((count, self.layout.owned))
        dense[self.site_materials % count, self.site_nodes] = at_sites
        return np.array([self.layout.export(row) for row in dense])

    def restore(self, exported: Array) -> Array:
        dense = np.array([self.layout.restore(row) for row in exported])
        return dense[self.site_materials % len(dense), self.site_nodes]
