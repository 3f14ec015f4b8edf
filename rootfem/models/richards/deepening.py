"""Hydraulic roots whose depth changes in time."""

import numpy as np

from rootfem.models.common.parts import Parts
from rootfem.models.richards.plant import Plant
from rootfem.models.richards.uptake import Quadrature
from rootfem.solve.terms import Stage

_DEAD = 1e-9
"""The share of conductance that is left below the depth, so that the root head keeps an equation."""


def follow_depth(plant: Plant, parts: Parts) -> None:
    """Scale the conductance at each site by the share of its roots that lie above the rooting depth."""
    roots, medium = plant.roots, plant.medium
    assert roots.depth is not None
    depth, q = parts.follow("roots.depth", roots.depth, 0), Quadrature(medium)
    density = roots.length_density(q.depth) if callable(roots.length_density) else roots.length_density
    last = [np.nan]

    def update(stage: Stage) -> None:
        if (reach := depth(stage)) != last[0]:
            last[0] = reach
            lengths = [
                q.integrate("roots.depth", lambda: density * (q.depth <= reach), m) for m in medium.materials
            ]
            plant.alive = np.maximum(np.array(lengths)[plant.materials, plant.nodes] / plant.lengths, _DEAD)
            plant.rescale()

    update(Stage(0.0))
    parts.before_stage.append(update)
