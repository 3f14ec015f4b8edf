"""One step of two-stage, L-stable SDIRK in the stored water. Its array work is in step.c."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rootfem.solve.laws import SINK_FACTOR, Nodal
from rootfem.solve.ledger import Ledger
from rootfem.solve.native.library import Struct, doubles, library
from rootfem.solve.newton import Newton
from rootfem.solve.relaxation import relax
from rootfem.solve.switches import Withdrawal
from rootfem.solve.terms import Stage
from rootfem.tabular import Array

GAMMA = 1 - math.sqrt(0.5)
ITERATIONS = 20
"""For each stage. A step gets as many again after each failure."""


@dataclass(slots=True)
class Solution:
    """A solved stage."""

    stage: Stage
    s: Array
    nodal: Nodal
    storage: Array
    base: Array
    rates: Array
    """The outflow of each account, then the value of each monitor."""
    c_s: Any
    c_storage: Any
    """Those two as C pointers."""


class Step:
    """Tries steps from the rates `opening`. Each try overwrites the `amounts`, a C pointer."""

    def __init__(
        self, newton: Newton, ledger: Ledger, monitors: Sequence[Callable[[Stage], float]], tolerance: float
    ) -> None:
        self._newton, self._system, self._ledger = newton, newton.system, ledger
        self._monitors = list(enumerate(monitors, len(newton.system.accounts)))
        self._unsteady = [pair for pair in self._monitors if pair[1] not in newton.system.stepwise]
        self._spell = -1
        self.opening, amounts, self._rates, first_rates = np.zeros((4, len(ledger.index)))
        self._guess, origin, trend, inner, inner_value = np.zeros((5, newton.system.layout.owned))
        self._stops = SINK_FACTOR in newton.system.laws.given
        self._fed = [
            (ledger.index[one.feeds], one.nodes)
            for one in newton.system.conditions
            if isinstance(one, Withdrawal) and one.feeds is not None
        ]
        self.weight = 0.0
        """That of the first stage in the last try."""
        self.struct = Struct(
            "Step",
            ledger=ledger.struct,
            lines=len(ledger.index),
            origin=origin,
            trend=trend,
            inner=inner,
            inner_value=inner_value,
            guess=self._guess,
            opening=self.opening,
            first_rates=first_rates,
            rates=self._rates,
            amounts=amounts,
            gamma=GAMMA,
            tolerance=tolerance,
            relative=min(tolerance / 2, 3e-3),
        )
        self._c, self._library = self.struct.c, library()
        self.amounts = self._c.amounts

    def attempt(self, now: Solution, end: float, most: int) -> float | None:
        """Step to `end`, with up to `most` iterations a stage, and return the error over its tolerance."""
        start, c, s = now.stage.time, self._c, now.c_s
        dt = end - start
        inner = start + GAMMA * dt
        self._library.before_stages(c, now.c_storage, s, dt)
        if not self._solve(Stage(inner, GAMMA * dt, ((start, 1.0),)), most):
            return None
        for companion in self._system.companions:
            companion.halfway()
        self._ledger.measure_room(end)

        def finish(b: float) -> bool:
            self.weight = b
            return self._solve(Stage(end, (1 - b) * dt, ((start, 1 - b / GAMMA), (inner, b / GAMMA))), most)

        if not finish(self._library.between_stages(c, s, dt)):
            return None
        if self._stops and self.weight > GAMMA and self._library.overshot(c) and not finish(GAMMA):
            return None
        return self._library.step_error(c, self.weight, dt)

    def _solve(self, stage: Stage, most: int) -> bool:
        newton, c, guess = self._newton, self._c, self._guess
        self._system.prepare(stage, None, guess)
        if not newton.converges(c.guess, c.relative, c.activity, c.spare, most):
            if most <= 2 * ITERATIONS:
                return False
            # Shorter steps have not helped.
            finish = partial(newton.solve, relative=c.relative, scale=c.activity, imbalance=c.spare, most=8)
            if relax(newton, guess, finish, 200) is None:
                return False
        self._read(stage)
        return True

    def _read(self, stage: Stage) -> None:
        self._stage, rates = stage, self._rates
        self._library.read_accounts(self._c)
        for k, monitor in self._unsteady if self._spell == self._system.spell else self._monitors:
            rates[k] = monitor(stage)
        self._spell = self._system.spell

    def evaluate(self, stage: Stage, s: Array, base: Array) -> Solution:
        """Leave the system at the given state, without solving."""
        self._system.prepare(stage, base, s.copy())
        self._system.find_residual(s)
        self._read(stage)
        return self.solution()

    def solution(self) -> Solution:
        """A copy of the state that was last solved for or evaluated."""
        system = self._system
        nodal = system.nodal.copy()
        s, storage = nodal.s[: len(self._guess)], system.storage()
        return Solution(
            self._stage,
            s,
            nodal,
            storage,
            system.base.copy(),
            self._rates.copy(),
            doubles(s),
            doubles(storage),
        )

    def reopen(self, now: Solution, stage: Stage) -> Array | None:
        """Set `opening` to the rates under a stage's forcing, or return the unknowns if that moves them."""
        self._guess[:] = now.s
        self._system.prepare(stage, now.base, self._guess)
        if self._library.guess_moved(self._c, s := now.c_s):
            return self._guess.copy()
        before = self._lacking() if self._fed else ()
        self._library.find_residual(self._system.struct.c, s)
        self._system.layout.check()
        self.opening[self._ledger.accounts] = self._system.conclude()
        for (line, _), old, new in zip(self._fed, before, self._lacking(), strict=True) if self._fed else ():
            self.opening[line] += new - old
        return None

    def _lacking(self) -> Sequence[float]:
        """By the last residual, what each withdrawal that an account feeds takes beyond that."""
        return self._system.layout.sum([self._newton.residual[nodes].sum() for _, nodes in self._fed])
