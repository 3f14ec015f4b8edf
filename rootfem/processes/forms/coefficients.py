"""Coefficients that change during a run, by their user's hand or with the unknown of an equation."""

from typing import Any

import numpy as np
import ufl

from rootfem.processes.base import Plan, Process, SoilWater
from rootfem.processes.forms.flux import BalancedFlux
from rootfem.scheme.watch import Watch
from rootfem.solve.laws import Nodal
from rootfem.solve.ufl_term import UflTerm
from rootfem.tabular import Array


class LiveCoefficients(Process):
    """Assembles the conductances again whenever the factor on the conductivity has changed."""

    needs, follows_motion = (BalancedFlux,), True
    _is_wild = 0.0

    def declare(self, plan: Plan) -> None:
        self._transfer, self._unknowns = plan.transfer, plan.unknowns

    def attach(self, soil: SoilWater) -> None:
        self._medium, self._builder, comm = soil.medium, soil.builder, soil.domain.comm
        self._factor: Any = soil.medium.heterogeneity
        used = self._factor.coefficients if self._factor else []
        solved = [u for u in self._unknowns if any(u is one for one in used)]
        self._given, self._solved = Watch(comm, used, ignored=solved), Watch(comm, solved)
        if solved:
            flux = soil.find(BalancedFlux)
            assert flux
            soil.builder.before_residual.insert(len(self._unknowns), self._follow_unknowns)
            form = -ufl.dot(flux.under_factor(), ufl.grad(soil.fields.test)) * soil.domain.dx(degree=2)
            unknowns = [one for one in soil.fields.functions if any(one.function is u for u in solved)]
            rows = soil.medium.nodes[: soil.domain.size]
            soil.builder.terms.append(_SlopesOnly(form, unknowns, rows, soil.fields.time, None))

    def assembled(self, soil: SoilWater) -> None:
        self._constants = Watch(soil.domain.comm, soil.builder.constants)
        self._is_fixed = not (self._transfer or self._factor or self._constants)

    def _follow_unknowns(self, nodal: Nodal) -> None:
        if self._solved.changed():
            self._factor.update()
            sizes = np.abs(self._factor.vertical)
            self._is_wild = self._builder.layout.largest(not np.all((sizes > 1e-100) & (sizes < 1e100)))
            if not self._is_wild:
                self._medium.update()
                self._builder.system.reweigh()
        if self._is_wild:  # Newton's method has strayed
            self._builder.system.object_to_residual()

    def refresh(self) -> bool:
        if self._is_fixed:
            return False
        if self._transfer:
            self._transfer.refresh()
        if changed := self._given.changed():
            self._factor.update()
            self._medium.update()
        if changed or self._solved:
            self._factor.check()
        return self._constants.changed() or changed


class _SlopesOnly(UflTerm):
    """How the flow, which another term sums, changes with the unknowns in its factor."""

    def add_residual(self, nodal: Nodal, residual: Array) -> float:
        return 0.0
