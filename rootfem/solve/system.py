"""A system of nodal water balances: d(storage)/dt + terms = 0, subject to conditions.

The sums are in system.c, which calls back for terms and conditions that are written in Python.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from rootfem.solve.companion import Companion
from rootfem.solve.laws import Nodal, NodalLaws
from rootfem.solve.layout import Layout
from rootfem.solve.native.library import Struct, doubles, interface, library
from rootfem.solve.stepwise import Spells, Stepwise
from rootfem.solve.switches import Condition, Overflow, Switch, Withdrawal
from rootfem.solve.terms import Compiled, Linear, Nonlinear, Source, Stage
from rootfem.tabular import Array

Term = Linear | Source | Nonlinear


class System:
    """Sums terms into a residual and a Jacobian, and keeps the rate of each account.

    `volumes` gives, for each owned row, the volume whose water it stores, or 0. `counted` marks
    the rows of the water balance: the others are constraints, or a finer view of the same water.
    `describe(row)` says in words where an owned row is. `before_stage` runs ahead of every stage.
    Where a limit stops one of the `leading` rows, the whole update is shortened alike, for the sake of
    rows that follow them rigidly. Each of the `followers` may amend the owned unknowns that a limited update
    leads to, once a solve is taking long. `before_residual` runs once the laws have been looked up.
    The rows `apart` are not of water, so their terms judge them, and call `object_to_residual` if need be.
    A steady state with a value below `least_value` is taken only if no other is found.

    `nodal` and `last_residual` belong to the last residual, and the next one overwrites them.
    """

    def __init__(
        self,
        layout: Layout,
        laws: NodalLaws,
        *,
        storage: Sequence[Linear],
        terms: Sequence[Term],
        conditions: Sequence[Condition],
        volumes: Array,
        counted: Array,
        describe: Callable[[int], str],
        before_stage: Sequence[Callable[[Stage], None]] = (),
        leading: Array | None = None,
        followers: Sequence[Callable[[Array], None]] = (),
        companions: Sequence[Companion] = (),
        before_residual: Sequence[Callable[[Nodal], None]] = (),
        apart: Array | None = None,
        least_value: float = -np.inf,
        stepwise: Stepwise | None = None,
    ) -> None:
        self.stage, self.least_value = Stage(0.0), least_value
        self.layout, self.laws, self.conditions, self.companions = layout, laws, conditions, companions
        self.volumes, self.counted, self.describe = volumes, counted.astype(float), describe
        self.apart = np.zeros(layout.owned, dtype=bool) if apart is None else apart
        self.volume = float(layout.sum([volumes.dot(self.counted)])[0])
        self._before_stage, self._storage = before_stage, storage
        sources = [term for term in terms if isinstance(term, Source)]
        self._nonlinear = [term for term in terms if isinstance(term, Nonlinear)]
        self._in_python = [term for term in self._nonlinear if not isinstance(term, Compiled)]
        self._timed = [t for t in self._nonlinear if type(t).prepare is not Nonlinear.prepare]
        linear = [*storage, *(term for term in terms if isinstance(term, Linear))]

        names = [term.account for term in terms] + [a for c in conditions for a in c.accounts()]
        names = layout.comm.allreduce(list(dict.fromkeys(names)))  # a rank may hold no term of an account
        self.accounts: list[Hashable] = [name for name in dict.fromkeys(names) if name is not None]
        self._slot = {name: k for k, name in enumerate([*self.accounts, None])}

        # All linear terms become one list of entries, with the storage first. So do the sources.
        self._linear, self._weights = _entries(linear)
        self._sources, source_weights = _entries(sources)
        self._stored = sum(len(term.rows) for term in storage)
        self._rows = _joined([term.rows for term in linear], np.intc)
        self._picks = _joined([term.field * laws.sites + term.sites for term in linear], np.intc)
        self._varying = [(t, self._weights[part]) for t, part in self._linear if t.factor is not None]
        self._varying += [(term, source_weights[part]) for term, part in self._sources]
        self.stepwise = stepwise = Stepwise() if stepwise is None else stepwise
        self._spells, self.spell = Spells(sorted(stepwise.jumps)), 0
        """It goes up whenever the `stepwise` factors may have changed."""
        self._unsteady = [pair for pair in self._varying if pair[0].factor not in stepwise]
        self._unsteady_conditions = [
            c for c in conditions if not (type(c) is Withdrawal and stepwise.issuperset((c.demand, c.bound)))
        ]
        self._within_steps = [c for c in self._unsteady_conditions if type(c) is not Overflow]
        self.room_varies = any(term.factor for term in storage)
        self._extremes = laws.extremes(self._picks[: self._stored]) if self.room_varies else None
        if laws.memory is not None:
            self.room_varies, self._extremes = True, None

        self.nodal: Nodal = laws.evaluate(np.zeros(layout.size))
        self._nodal = self.nodal.pointer()
        residual, water, base = np.zeros((3, layout.size))
        self.last_residual, self._water, self.base = (a[: layout.owned] for a in (residual, water, base))
        self._rates, self.held = np.zeros(len(self._slot)), np.zeros(layout.owned, dtype=bool)
        self._account_rates, self._switches = self._rates[:-1], [self._switch(c) for c in conditions]
        self.struct = Struct(
            "System",
            layout=layout.struct,
            laws=laws.struct,
            nodal=self._nodal,
            stored=self._stored,
            entries=len(self._rows),
            accounts=len(self.accounts),
            part_count=len(linear) - len(storage),
            parts=[(part.stop, self._slot[t.account]) for t, part in self._linear[len(storage) :]],
            source_count=len(sources),
            sources=[(part.stop, self._slot[t.account]) for t, part in self._sources],
            condition_count=len(conditions),
            conditions=[switch.c for switch in self._switches],
            leading_count=0 if leading is None else len(leading),
            leading=None if leading is None else np.r_[leading, 0],  # never NULL, as all ranks must take part
            rows=self._rows,
            picks=self._picks,
            weights=self._weights,
            source_rows=_joined([term.rows for term in sources], np.intc),
            source_weights=source_weights,
            volumes=volumes,
            counted=self.counted,
            volume=self.volume,
            base=base,
            residual=residual,
            storage=water,
            rates=self._rates,
            held=self.held,
            apart=self.apart,
        )
        self._c, self._library = self.struct.c, library()
        if self._in_python:
            self.struct.set(
                other_terms=self._add_residuals,
                other_slopes=self._add_slopes,
                other_takings=self._add_takings,
            )
        if before_residual:
            self.struct.set(before_residual=lambda _: [action(self.nodal) for action in before_residual])
        if followers:
            self.struct.set(followers=lambda target: [follow(target) for follow in followers])

    def _switch(self, condition: Condition) -> Struct:
        if isinstance(condition, Switch) and type(condition).apply is Switch.apply:
            condition.struct.set(account=self._slot[condition.account])
            return condition.struct
        return Struct("Condition", hook=partial(self._apply, condition))

    def _apply(self, condition: Condition, residual: Array) -> None:
        held: list[Array] = []
        for account, rate in zip(
            condition.accounts(), condition.apply(self.nodal, residual, held), strict=True
        ):
            self._rates[self._slot[account]] += rate
        for rows in held:
            self.held[rows] = True

    def _add_residuals(self, residual: Array) -> None:
        for term in self._in_python:
            self._rates[self._slot[term.account]] += term.add_residual(self.nodal, residual)

    def _add_takings(self, takings: Array) -> None:
        rows = takings.reshape(len(self._slot), -1)
        for term in self._in_python:
            if term.account is not None:
                term.add_residual(self.nodal, rows[self._slot[term.account]])

    def _add_slopes(self, _: Array) -> None:
        for term in self._in_python:
            if (values := term.jacobian(self.nodal)) is not term.out:
                term.out[:] = values

    def pattern(self) -> tuple[Array, Array]:
        """The global row and column of each value of `jacobian`. Values at the same place add up.

        It ends with zeros on the diagonal, so that any row can be held. It must come before any residual.
        """
        own, index, second = np.arange(self.layout.owned), self.layout.global_index, self.laws.second_of
        linear = self._rows, self._picks % max(self.laws.sites, 1)
        pairs = [linear, *(t.pattern() for t in self._nonlinear), (own, own)]
        columns = [self.laws.node_of] * len(pairs)
        compiled = [term for term in self._nonlinear if isinstance(term, Compiled)]
        crossing = [term for term in compiled if term.has_cross_slopes and second is not None]
        if second is not None:
            pairs[-1:-1] = [linear, *(term.pattern() for term in crossing)]
            columns[-1:-1] = [second] * (1 + len(crossing))
        ends, count = np.cumsum([len(rows) for rows, _ in pairs]), len(self._nonlinear)
        self._jacobian = np.zeros(ends[-1])
        _, *parts, self._diagonal = np.split(self._jacobian, ends[:-1])
        for term, part in zip(self._nonlinear, parts, strict=False):
            term.out = part
        cross = dict(zip(crossing, map(doubles, parts[count + 1 :]), strict=True))
        terms = [
            (t.kernel, t.struct.c, doubles(t.out), cross.get(t, interface().NULL), self._slot[t.account])
            for t in compiled
        ]
        self.struct.set(jacobian=self._jacobian, diagonal=self._diagonal, terms=terms, term_count=len(terms))
        if second is not None:
            places = self._jacobian[ends[count] : ends[-2]]
            self.struct.set(cross=places, cross_count=len(places), unused=np.zeros(self.layout.size))
        rows = np.concatenate([index[rows] for rows, _ in pairs])
        return rows, np.concatenate([index[of][sites] for of, (_, sites) in zip(columns, pairs, strict=True)])

    def prepare(self, stage: Stage, base: Array | None, s: Array) -> None:
        """Set up (storage - base)/span + terms, and move the owned guess `s` within the conditions.

        With no `base`, the stage is one of a step, which has set that attribute and kept `s` from any
        overflow.
        """
        self.stage, self._c.span = stage, stage.span
        if base is not None:
            self.base[:] = base
        for action in self._before_stage:
            action(stage)
        anew = self._spells.entered(stage.time)
        self.spell += anew
        for term, weights in self._varying if anew else self._unsteady:
            np.multiply(term.weights, term.factor(stage), weights)
        for nonlinear in self._timed:
            nonlinear.prepare(stage)
        unsteady = self._within_steps if base is None else self._unsteady_conditions
        for condition in self.conditions if anew else unsteady:
            condition.prepare(stage, s)

    def reweigh(self) -> None:
        """Take the factors of the linear terms and sources again, within a stage."""
        for term, weights in self._varying:
            np.multiply(term.weights, term.factor(self.stage), weights)

    def object_to_residual(self) -> None:
        """Keep the residual that is being summed from passing for a solution."""
        self._c.unsolved = True

    @contextmanager
    def dragged(self, drag: float, weights: Array, origin: Array) -> Iterator[None]:
        """Add drag × weights × (s - origin) to the owned rows."""
        self.struct.set(drag=drag, origin=origin)
        self._diagonal[:] = drag * weights
        try:
            yield
        finally:
            self._c.drag = self._diagonal[:] = 0.0

    def find_residual(self, s: Array) -> None:
        """Set `last_residual`, `nodal`, `held`, and what `rates` and `storage` return."""
        assert len(s) == len(self.base)
        self._library.find_residual(self._c, doubles(s))
        self.layout.check()

    def residual(self, s: Array) -> Array:
        """The same, with a copy of the residual of the owned rows."""
        self.find_residual(s)
        return self.last_residual.copy()

    def jacobian(self) -> Array:
        """At the unknowns of the last residual. The array is overwritten by the next one."""
        self._library.find_jacobian(self._c)
        self.layout.check()
        return self._jacobian

    def conclude(self) -> Array:
        """Sum the last residual's storage and rates over the ranks. The next one overwrites these rates."""
        self._library.conclude(self._c)
        return self._account_rates

    def rates(self) -> Array:
        """The outflow of each account, summed over the ranks."""
        return self.conclude().copy()

    def storage(self) -> Array:
        """The water held in each owned row."""
        self._library.conclude(self._c)
        return self._water.copy()

    def storage_range(self, stage: Stage) -> tuple[Array, Array]:
        """The least and the most water that each owned row can hold. It changes only if `room_varies`."""
        ends = self.laws.extremes(self._picks[: self._stored]) if self._extremes is None else self._extremes
        weights = [
            np.broadcast_to(t.weights * (t.factor(stage) if t.factor else 1), t.rows.shape)
            for t in self._storage
        ]
        rows, size = self._rows[: self._stored], self.layout.size
        least, most = (np.bincount(rows, _joined(weights, float) * v, size) for v in ends)
        return self.layout.collect(least), self.layout.collect(most)

    def outflow(self, account: Hashable) -> Array:
        """What the terms of one account take from each owned row."""
        local = np.zeros(self.layout.size)
        for term, part in self._linear:
            if term.account == account:
                flows = self._weights[part] * self.nodal.values.take(self._picks[part])
                local += np.bincount(self._rows[part], flows, len(local))
        for nonlinear in self._nonlinear:
            if nonlinear.account == account:
                nonlinear.add_residual(self.nodal, local)
        return self.layout.collect(local) * self.counted


def _entries(terms: Sequence[Any]) -> tuple[list[tuple[Any, slice]], Array]:
    """Each term with its place among the entries of all, and their weights."""
    ends = np.cumsum([0, *(len(term.rows) for term in terms)]).tolist()
    places = [(term, slice(a, b)) for term, a, b in zip(terms, ends[:-1], ends[1:], strict=True)]
    return places, _joined([np.broadcast_to(term.weights, term.rows.shape) for term in terms], float)


def _joined(arrays: list[Array], dtype: Any) -> Array:
    return np.concatenate([np.empty(0, dtype), *arrays]).astype(dtype, copy=False)
