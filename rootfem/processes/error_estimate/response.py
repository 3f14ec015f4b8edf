"""How the accounts of a run would change if water were added to its nodes along the way."""

import math
from collections.abc import Callable

import numpy as np

from rootfem.solve.laws import Nodal
from rootfem.solve.stepper import Stepper
from rootfem.solve.terms import Stage
from rootfem.tabular import Array

_SMALL = 1e-4


def respond(
    stepper: Stepper, added: Array, span: float, read: Callable[[Nodal], dict[str, float]] | None = None
) -> tuple[Array, Array, dict[str, float]]:
    """Of the water `added` to the owned rows: what each holds after `span` days, what each account took, and
    how it changed the values that `read` takes from a state.

    It is one backward Euler step of the equations, linearised about the state that has just been solved for.
    That takes a single Newton iteration, and leaves the run as it was.
    """
    now, system, newton = stepper.now, stepper.system, stepper.newton
    ratio = span / now.stage.span
    stage = Stage(now.stage.time, span, tuple((time, weight * ratio) for time, weight in now.stage.history))
    # From this base, the present state solves the longer stage exactly.
    base = now.storage - (now.storage - now.base) * ratio + newton.residual * span
    before, changes = read(now.nodal) if read else {}, {}
    guess, iterations = now.s.copy(), newton.iterations
    system.prepare(stage, base + _SMALL * added, guess)
    if newton.solve(guess, relative=0.3, scale=0.0, imbalance=math.inf, most=2) is None:
        kept, taken = added, np.zeros(len(system.accounts))  # a switch is in the way: try again later
    else:
        kept = (system.storage() - now.storage) / _SMALL
        taken = (system.rates() - now.rates[: len(system.accounts)]) * (span / _SMALL)
        changes = (
            {key: (value - before[key]) / _SMALL for key, value in read(system.nodal).items()} if read else {}
        )
    newton.iterations = iterations
    system.prepare(now.stage, now.base, now.s.copy())
    system.find_residual(now.s)
    return kept, taken, changes
