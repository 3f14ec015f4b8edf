"""The two pore domains of a structured soil: macropores, or still water, beside the soil's own law.

Each residual is the sum of the forms of both unknowns, for a mixed space or for blocks. Its conventions are
those of `richards.residual`, of which it is made.
"""

from typing import Any

import ufl

from rootfem.forms import laws, richards
from rootfem.forms.arguments import at_nodes, check_step, mesh_of, with_quadrature
from rootfem.physics.soils.structure import Macropores, StillWater

__all__ = ["dual_permeability", "dual_porosity", "exchange"]


def exchange(h: Any, hf: Any, *, soil: Any, macropores: Macropores) -> Any:
    """Γ, the water that the macropores give the matrix, per volume of soil and per day.

    Args:
        h: The matrix's head (cm).
        hf: The macropores' head (cm).
        soil: The matrix's law.
        macropores: Their parameters.
    """
    relative = (laws.conductivity(soil, h) + laws.conductivity(soil, hf)) / (
        2 * float(soil.conductivity(0.0))
    )
    return macropores.coefficient * relative * (hf - h)


def dual_permeability(
    heads: Any,
    tests: Any,
    *,
    soil: Any,
    macropores: Macropores,
    previous: Any = (None, None),
    dt: Any = None,
    sink: Any = 0.0,
    dx: Any = None,
    lumped: bool = False,
) -> Any:
    """One backward Euler step, or the steady state, of Gerke and van Genuchten's (1993) equations.

        w ∂θf/∂t = w ∇·Kf ∇(hf + z) − Γ,      (1 − w) ∂θm/∂t = (1 − w) ∇·Km ∇(hm + z) + Γ − S

    Both are per volume of the whole soil, and so is any flux that you add at a boundary.

    Args:
        heads: The unknown heads of the matrix and of the macropores (cm).
        tests: Their two test functions.
        soil: The matrix's law.
        macropores: Their parameters.
        previous: The two heads before the step (cm). Without them, the state is steady.
        dt: The length of the step (d).
        sink: S, which is positive for uptake from the matrix (1/d).
        dx: A UFL measure, by default over the whole mesh, or a Domain's.
        lumped: Whether to integrate at the nodes.
    """
    (h, hf), (v, vf), w = heads, tests, macropores.fraction
    gained, both = exchange(h, hf, soil=soil, macropores=macropores), {"dt": dt, "dx": dx, "lumped": lumped}
    matrix = richards.residual(h, v, soil=soil, previous=previous[0], sink=(sink - gained) / (1 - w), **both)
    fast = richards.residual(hf, vf, soil=macropores.law, previous=previous[1], sink=gained / w, **both)
    return (1 - w) * matrix + w * fast


def dual_porosity(
    unknowns: Any,
    tests: Any,
    *,
    soil: Any,
    still_water: StillWater,
    previous: Any,
    dt: Any,
    sink: Any = 0.0,
    dx: Any = None,
    lumped: bool = False,
) -> Any:
    """One backward Euler step of Richards' equation beside still water (Šimůnek et al. 2003).

        ∂θ/∂t = ∇·K ∇(h + z) − Γ − S,      ∂θi/∂t = Γ = rate × (Se − Sei)

    Args:
        unknowns: The head (cm), and the content θi of still water (cm³/cm³).
        tests: Their two test functions.
        soil: The law of the water that flows.
        still_water: Its parameters.
        previous: The two unknowns before the step.
        dt: The length of the step (d).
        sink: S, which is positive for uptake (1/d).
        dx: A UFL measure, by default over the whole mesh, or a Domain's.
        lumped: Whether to integrate at the nodes.
    """
    (h, still), (v, vi), given = unknowns, tests, still_water
    check_step(previous[1], dt)
    saturation = (laws.water_content(soil, h) - soil.theta_r) / (soil.theta_s - soil.theta_r)
    gained = given.rate * (saturation - (still - given.theta_r) / (given.theta_s - given.theta_r))
    flowing = richards.residual(
        h, v, soil=soil, previous=previous[0], dt=dt, sink=sink + gained, dx=dx, lumped=lumped
    )
    stored = ((still - previous[1]) / dt - gained) * vi * (ufl.dx(mesh_of(h, v)) if dx is None else dx)
    return flowing + (at_nodes(stored, vi) if lumped else with_quadrature(stored, still, vi))
