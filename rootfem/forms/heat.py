"""Heat in the soil, by conduction and with the water, at the temperature T:

    ∂(C T - L θi)/∂t = ∇·(λ∇T - Cw q T) - Cw S T,        C = Cs (1 - θs) + Cw θ + Ci θi

θ is the liquid water, θi the ice as its water, q Darcy's flux and S the roots' uptake. Lengths are in cm and
times in days, but thermal properties are SI, and heat is in joules.

The Richards model takes its conduction from here, and has the flows of its own edges in place of q.
"""

from typing import Any

import ufl

from rootfem.forms import terms
from rootfem.forms.arguments import check_step, coefficient, mesh_of, with_quadrature
from rootfem.forms.laws import in_ufl
from rootfem.physics.heat import constants

__all__ = ["enthalpy", "ice", "residual"]
_PER_CUBIC_CM, _PER_CM_AND_DAY = 1e-6, 864.0


def enthalpy(
    T: Any,
    water_content: Any,
    theta_s: Any,
    ice: Any = 0.0,
    solid_heat_capacity: Any = constants.SOLID_CAPACITY,
) -> Any:
    """C T - L θi: the heat in a volume of soil, in J/cm³, counted from liquid water at 0 °C.

    Args:
        T: The temperature (°C).
        water_content: The liquid water θ (cm³/cm³).
        theta_s: The porosity (cm³/cm³).
        ice: The ice θi, as its water (cm³/cm³).
        solid_heat_capacity: Cs (J/m³/K).
    """
    capacity = solid_heat_capacity * (1 - theta_s) + constants.WATER_CAPACITY * water_content
    return _PER_CUBIC_CM * ((capacity + constants.ICE_CAPACITY * ice) * T - constants.LATENT_HEAT * ice)


def ice(T: Any, h: Any, soil: Any) -> Any:
    """θi = θ(h) - θ(min(h, 12,460 cm/K × T)), which is 0 above freezing (Dall'Amico et al. 2011).

    Args:
        T: The temperature (°C).
        h: The head that all the water would have, if none were frozen (cm).
        soil: The soil law.
    """
    total, liquid = (
        in_ufl("soil", soil.water_content, at) for at in (h, ufl.min_value(h, constants.CLAPEYRON * T))
    )
    return total - liquid


def residual(
    T: Any,
    v: Any,
    *,
    conductivity: Any,
    flux: Any = None,
    sink: Any = 0.0,
    enthalpy: Any = None,
    previous: Any = None,
    dt: Any = None,
    dx: Any = None,
) -> Any:
    """The weak form of one backward Euler step of heat, or of its steady state.

        F = ∫ (H - H_previous)/dt v + (λ∇T - Cw q T)·∇v + Cw S T v dx

    F is the rate at which heat is lost, in J/d. No heat crosses a boundary unless you fix T there, or add a
    term such as `4.18 * dot(q, n) * T * v * ds` for the water that crosses it.

    Args:
        T: The unknown temperature (°C).
        v: The test function.
        conductivity: λ (W/m/K).
        flux: Darcy's flux q, if the water moves (cm/d).
        sink: The roots' uptake of water, S (1/d).
        enthalpy: H at the end of the step, from the function of that name (J/cm³).
        previous: H before the step (J/cm³). Without it, the state is steady.
        dt: The length of the step (d).
        dx: The measure and its quadrature, as in `richards.residual`.
    """
    dx, water = ufl.dx(mesh_of(T, v, "T")) if dx is None else dx, _PER_CUBIC_CM * constants.WATER_CAPACITY
    check_step(previous, dt)
    passed = -_PER_CM_AND_DAY * coefficient("conductivity", conductivity, at_least=0) * ufl.grad(T)
    if flux is not None:
        passed += water * T * flux
    loss = water * coefficient("sink", sink) * T
    if previous is not None:
        loss += (coefficient("enthalpy", enthalpy) - previous) / dt
    return with_quadrature((terms.storage(loss, v) + terms.divergence(passed, v)) * dx, T, v)
