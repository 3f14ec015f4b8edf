"""Finds a steady state: by Newton's method, else by relaxation, else by ever longer steps in time."""

import math
from functools import partial

import numpy as np

from rootfem.solve.laws import VALUE
from rootfem.solve.ledger import BALANCE, Ledger
from rootfem.solve.newton import Newton
from rootfem.solve.relaxation import relax
from rootfem.solve.terms import Stage
from rootfem.tabular import Array


def steady_state(newton: Newton, ledger: Ledger, start: Array) -> Array | None:
    """The unknowns that are steady under the forcing of time 0, sought from `start`."""
    if not newton.system.volume:
        return _without_storage(newton, ledger, start)
    finish = partial(_finish, newton, ledger)
    searches = (
        partial(finish, start, most=25),
        lambda: relax(newton, _prepared(newton, start), finish, 3000),
        partial(_march, newton, ledger, start),
    )
    doubtful = None
    for search in searches:
        if (solved := search()) is not None and not _implausible(newton):
            return solved
        doubtful = solved if doubtful is None else doubtful
    return None if doubtful is None else finish(doubtful)


def _implausible(newton: Newton) -> bool:
    """On very obtuse cells the equations also have such a solution, which no run in time arrives at."""
    system = newton.system
    values = system.nodal.values[VALUE, : len(system.volumes)][system.volumes > 0]
    return system.layout.largest(-values.min(initial=0.0)) > -system.least_value


def _prepared(newton: Newton, s: Array) -> Array:
    s = s.copy()
    newton.system.prepare(Stage(0.0), np.zeros(len(s)), s)
    return s


def _balance_error(newton: Newton, ledger: Ledger) -> float:
    ledger.close_steady(newton.system.rates(), newton.rounding)
    return ledger.balance_error


def _without_storage(newton: Newton, ledger: Ledger, s: Array) -> Array | None:
    for _ in range(4):  # the later rounds refine away the linear solver's rounding
        solved = newton.solve(_prepared(newton, s), relative=1e-14, scale=0.0, imbalance=math.inf, most=100)
        if solved is None:
            return None
        s = solved
        if (error := _balance_error(newton, ledger)) < 1e-10:
            break
    return s if error < BALANCE else None


def _finish(newton: Newton, ledger: Ledger, s: Array, most: int = 12) -> Array | None:
    """Newton's method, carried on until the values stand still, even those that the residual hardly feels."""
    system, found, s = newton.system, None, _prepared(newton, s)
    system.residual(s)
    for attempt in range(30):
        values, flow = system.nodal.values[VALUE, : len(s)].copy(), ledger.through(system.rates())
        fewest = min(attempt, 1)
        solved = newton.solve(s, relative=3e-8, scale=flow, imbalance=math.inf, most=most, fewest=fewest)
        if solved is None:
            break
        s, change = solved, np.abs(system.nodal.values[VALUE, : len(s)] - values) / (1 + np.abs(values))
        still = system.layout.largest(change[system.volumes > 0].max(initial=0.0)) < 1e-5
        if _balance_error(newton, ledger) < BALANCE:
            found = s
        if still and attempt:
            break
    return found


def _march(newton: Newton, ledger: Ledger, s: Array) -> Array | None:
    """By backward Euler steps, which also steady what is stored outside the water balance."""
    system, span, activity = newton.system, 1e-3, 0.0
    last = newton.iterations + (5000 if newton.snes else 30_000)  # those of a thin matrix cost little
    system.residual(_prepared(newton, s))
    storage = system.storage()
    while 1e-12 < span < 1e14 and newton.iterations < last:
        guess = s.copy()
        system.prepare(Stage(0.0, span), storage, guess)
        solved = newton.solve(guess, relative=1e-3, scale=activity, imbalance=math.inf, most=40)
        if solved is None:
            span /= 4
            continue
        s, before, storage = solved, storage, system.storage()
        moved = system.layout.sum([np.abs(storage - before).sum()])[0]
        activity, span = moved / span + 1e-5 * ledger.through(system.rates()), 3 * span
        if span > 10 and (solved := _finish(newton, ledger, s)) is not None:
            return solved
    return None
