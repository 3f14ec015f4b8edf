"""What a run in a pot with a depth reports besides."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
from dolfinx import fem

from rootfem.errors import InputError
from rootfem.models.pot.layers import Layers
from rootfem.models.pot.output import PotOutput
from rootfem.physics.observations import OF_WATER, Observations
from rootfem.processes.base import Observable, RunState
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.darcy import EdgeLaw, pushes
from rootfem.scheme.grids import gather_field
from rootfem.scheme.laws import HEAD, POTENTIAL, THETA
from rootfem.solve.assembly import set_cells
from rootfem.tabular import FLOW, LENGTH, NONE, SPEED, Array, Columns, Grid


class DeepPotOutput(PotOutput):
    """Its profiles have a column for each layer. `taken` gives the uptake at own nodes on the wall."""

    def __init__(self, *radial: Any, layers: Layers, taken: Callable[[], Array], curves: SoilCurves) -> None:
        super().__init__(*radial)
        self._layers, self._depths, self._taken_at_wall, self._law = (
            layers,
            layers.depths,
            taken,
            EdgeLaw.of(curves),
        )

    def _gathered(self, own: Array) -> Array:
        return self._domain.comm.bcast(self._domain.gather_nodes(own)).reshape(-1, len(self._layers.depths))

    def profile(self, run: RunState) -> tuple[Array, Array, Array, Array]:
        values, x = run.stepper.now.nodal.values[:, self._layout.own("soil")], self._gathered(self._x)
        return (
            x,
            self._size.cylinder(run.time).radius(x),
            self._gathered(values[HEAD]),
            self._gathered(values[THETA]),
        )

    def fields(self, run: RunState) -> dict[str, Any]:
        """On the fixed rectangle, where x is 0 at the root's surface and 1 at the edge."""
        domain, nodal, count = self._domain, run.stepper.now.nodal, len(self._layers.depths)
        ring, layer = np.divmod(domain.node_ids, count)
        # The corners of each cell: inner below, inner above, outer below, outer above.
        corners = np.take_along_axis(domain.cells, np.argsort(domain.node_ids[domain.cells]), axis=1).T
        sites, r = self._layout.index["soil"][corners], self.profile(run)[1][ring, layer][corners]
        potential, drop = nodal.values[POTENTIAL, sites], np.diff(domain.points[corners[:2], 1], axis=0)[0]
        outwards = -self._anisotropy * ((potential[2:] - potential[:2]) / (r[2:] - r[:2])).mean(axis=0)
        down = sum(
            pushes(sites[[k + 1, k]], drop, np.zeros(len(drop), int), self._law)(nodal) for k in (0, 2)
        )
        flux = fem.Function(fem.functionspace(domain.mesh, ("DG", 0, (2,))), name="flux")
        set_cells(flux, np.column_stack([outwards, -down / (2 * drop)]))
        return self._nodal_fields(run) | {"flux": flux}

    def tables(self, run: RunState) -> dict[str, Columns]:
        (x, r, head, theta), layers, cylinder = self.profile(run), self._layers, self._size.cylinder(run.time)
        at_nodes = {
            "depth": (np.broadcast_to(layers.depths, r.shape), LENGTH),
            "radius": (r, LENGTH),
            "scaled_radius": (x, NONE),
            "head": (head, LENGTH),
            "water_content": (theta, NONE),
        }
        taken = np.bincount(self._wall_layers, self._taken_at_wall(), len(layers.depths)).astype(float)
        water = self._gathered(run.stepper.now.storage[: len(self._x)]).sum(axis=0)
        by_layer = {
            "depth": (layers.depths, LENGTH),
            "thickness": (layers.thickness, LENGTH),
            "root_length": (cylinder.length, LENGTH),
            "half_distance": (cylinder.half_distance, LENGTH),
            "water_content": (water / (np.pi * cylinder.length * (r[-1] ** 2 - r[0] ** 2)), NONE),
            "root_head": (head[0], LENGTH),
            "uptake_rate": (self._domain.comm.allreduce(taken), FLOW),
        }
        return {
            "profiles": {name: (values.T[::-1].ravel(), kind) for name, (values, kind) in at_nodes.items()},
            "layers": {name: (values[::-1], kind) for name, (values, kind) in by_layer.items()},
        }

    def grids(self, run: RunState, fields: Mapping[str, Any]) -> dict[str, Grid]:
        _, r, head, theta = self.profile(run)
        flux = gather_field(self._domain, fields["flux"])
        if (whole := self._domain.whole()) is None:
            return {}
        at_nodes = {"head": (head.ravel(), LENGTH), "water_content": (theta.ravel(), NONE)}
        points = np.column_stack([r.ravel(), whole.points[:, 1]])
        return {"soil": Grid(points, "quad", whole.cells, at_nodes, {"flux": (flux, SPEED)})}

    def observe(self, observations: Observations) -> Observable | None:
        if observations.quantity in OF_WATER:
            cause = "cannot be placed in a pot with a depth. Compare with a probe's column instead."
            raise InputError("quantity", cause)
        return None
