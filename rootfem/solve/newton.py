"""The one nonlinear solver: Newton's method, with updates limited node by node. Its parts are in newton.c.

PETSc's SNES drives them, unless the matrix is thin.
"""

import ctypes
import gc
import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
from petsc4py import PETSc

from rootfem.errors import InputError, warn
from rootfem.solve.linear.elimination import Elimination
from rootfem.solve.linear.trees import SharedTrees
from rootfem.solve.linear.unassembled import Unassembled, WholeJacobian
from rootfem.solve.native.library import Struct, doubles, interface, library, member
from rootfem.solve.system import System
from rootfem.tabular import Array

_LINEAR_FAILURE = PETSc.SNES.ConvergedReason.DIVERGED_LINEAR_SOLVE
_SNES = {
    "snes_type": "newtonls",
    "snes_linesearch_type": "none",
    "snes_max_it": 10**5,
    "snes_max_funcs": 10**9,
}
_made = itertools.count()
_prefixes = (f"rootfem{k}_" for k in itertools.count())


def _linear_solvers(
    comm: Any, unknowns: int, direct: bool, split: bool, coupled: bool, whole: bool
) -> list[dict[str, Any]]:
    """PETSc options for the linear solves, cheapest first. A solver that struggles hands over to the next."""
    if comm.size == 1:
        lu = {"pc_type": "lu", "pc_factor_zeropivot": 1e-100}
    elif unknowns < 5000:  # too small to be worth sharing out
        lu = {"pc_type": "redundant", "redundant_pc_type": "lu", "redundant_pc_factor_zeropivot": 1e-100}
    else:
        lu = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    lu["ksp_type"] = "preonly"
    if coupled and unknowns < (20_000 if comm.size == 1 else 5000):
        # One unknown that touches every node defeats nested dissection.
        lu[("" if comm.size == 1 else "redundant_") + "pc_factor_mat_ordering_type"] = "qmd"
    if direct:
        return [lu]
    krylov = {"ksp_type": "bcgs", "ksp_pc_side": "right", "ksp_rtol": 1e-3, "ksp_max_it": 150}
    ilu = {"pc_type": "ilu" if comm.size == 1 else "bjacobi"}
    multigrid = {
        "pc_type": "gamg",
        "pc_gamg_agg_nsmooths": 0,
        "pc_gamg_threshold": 0.05,
        "mg_levels_ksp_type": "richardson",
        "mg_levels_pc_type": "bjacobi",
    }
    preconditioners: list[dict[str, Any]] = [ilu, multigrid]
    if split:
        exact: dict[str, Any] = {"ksp_type": "preonly"}
        if whole:
            exact |= {"pc_type": "lu"} | ({"pc_factor_mat_solver_type": "mumps"} if comm.size > 1 else {})
        else:  # on several ranks, SharedTrees takes its place
            trees = {"pc_type": "lu", "pc_factor_mat_ordering_type": "rcm", "pc_factor_zeropivot": 1e-100}
            exact |= trees if comm.size == 1 else {}
            lu |= krylov | {"ksp_type": "gmres", "ksp_gmres_restart": 150}
        lu |= {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"} if unknowns >= 5000 else {}
        preconditioners = [
            {"pc_type": "fieldsplit"}
            | {f"fieldsplit_bulk_{key}": value for key, value in (bulk | {"ksp_type": "preonly"}).items()}
            | {f"fieldsplit_exact_{key}": value for key, value in exact.items()}
            for bulk in preconditioners
        ]
    return [krylov | options for options in preconditioners] + ([lu] if unknowns < 200_000 else [])


def names_solver(options: Any) -> bool:
    """Whether a user's options choose the linear solver."""
    return isinstance(options, Mapping) and any(
        str(k).lstrip("-") in ("pc_type", "ksp_type") for k in options
    )


@cache
def _petsc_functions() -> Any:
    """Their addresses in the PETSc that petsc4py has loaded."""
    ffi, petsc = interface(), ctypes.CDLL(PETSc.__file__)
    functions = ffi.new("Petsc *")
    for name, field in ffi.typeof("Petsc").fields:
        setattr(functions, name, ffi.cast(field.type, ctypes.cast(petsc[name], ctypes.c_void_p).value))
    return functions


def _allocate(matrix: Any, system: System) -> Array | None:
    """Lay out the matrix. On one rank, return the entry that each of the Jacobian's values adds to.

    PETSc's own map, which also serves other ranks' rows, takes three times the memory.
    """
    count, (rows, columns) = system.layout.total, system.pattern()
    if system.layout.comm.size > 1:
        matrix.setPreallocationCOO(rows, columns)
        return None
    keys = rows * np.int64(count) + columns
    del rows, columns
    distinct = np.sort(keys)
    distinct = distinct[np.r_[True, distinct[1:] != distinct[:-1]]]
    starts = np.searchsorted(distinct, np.arange(count + 1) * count)
    matrix.setPreallocationCSR((starts.astype(PETSc.IntType), (distinct % count).astype(PETSc.IntType)))
    return np.searchsorted(distinct, keys).astype(np.intc)


def _address(petsc_object: Any) -> Any:
    return interface().cast("void *", petsc_object.handle)


def _reason(error: Exception) -> str:
    """PETSc's message, without the trace before it."""
    lines = [line.partition("] ")[2] for line in str(error).splitlines()[1:] if "() at " not in line]
    return " ".join(lines)[:300].rstrip(".") or str(error)


class Newton:
    """Solves a prepared System. `options` are PETSc's, without a prefix, and override the defaults.

    An iterative linear solver factorises the block of `exact_rows` in full, and the rest incompletely. With
    `unassembled` terms, that block must be trees.
    """

    iterations = member("iterations")
    first_size, rounding = member("first_size"), member("rounding")
    """The sum of the residuals' sizes at the start of the last solve, and what of it is rounding."""

    def __init__(
        self,
        system: System,
        *,
        direct: bool,
        options: Mapping[str, Any] | None = None,
        exact_rows: Array | None = None,
        unassembled: Sequence[Unassembled] = (),
    ) -> None:
        self.system, layout = system, system.layout
        self.residual = system.last_residual
        # A model holds up to 25 of MPI's 2,000 or so communicators, unknown to Python's collector.
        if next(_made) % 20 == 19:
            gc.collect()
        PETSc.garbage_cleanup(layout.comm)
        self._layout, sizes = layout, (layout.owned, layout.total)
        self._matrix = PETSc.Mat().create(layout.comm)
        self._matrix.setSizes((sizes, sizes))
        self._matrix.setType("aij")
        places = _allocate(self._matrix, system)
        coupled, thin = direct and len(layout.blocks) > 1, None
        if direct and layout.comm.size == 1 and not options:
            thin = Elimination.of(self._matrix, "qmd" if coupled else "nd", system.apart)
        self._matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self._matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ZERO_ROWS, True)
        self._x, self._f = self._matrix.createVecs()
        self._whole = self._matrix
        if unassembled:
            context = WholeJacobian(system, self._matrix, unassembled)
            self._whole = PETSc.Mat().createPython((sizes, sizes), context, layout.comm).setUp()
        block = self._block = self._matrix.getDiagonalBlock()
        starts, columns = block.getRowIJ()
        rows = np.repeat(np.arange(layout.owned, dtype=columns.dtype), np.diff(starts))
        self._diagonal = thin.diagonal if thin else np.flatnonzero(rows == columns).astype(np.intc)
        self.struct = Struct(
            "Newton",
            system=system.struct,
            x=_address(self._x),
            matrix=_address(self._matrix),
            whole=_address(self._whole),
            block=_address(block),
            hold_rows=self._hold_rows if layout.comm.size > 1 else None,
            given=0 if places is None else len(places),
            places=thin.places[places] if thin else places,
            thin=thin and thin.struct,
            starts=thin.starts if thin else starts,
            diagonal=self._diagonal,
            target=np.zeros(layout.owned),
            last=np.zeros(layout.owned),
            down=np.zeros(layout.owned),
            pinned=np.zeros(system.struct.c.leading_count + 1, np.intc),
        )
        self._c, self._library = self.struct.c, library()

        if options is not None and not (
            isinstance(options, Mapping) and all(isinstance(k, str) for k in options)
        ):
            raise InputError("petsc_options", 'must be a dict such as {"ksp_type": "gmres"}.')
        self._options = {key.lstrip("-"): value for key, value in (options or {}).items()}
        self._solvers = _linear_solvers(
            layout.comm, layout.total, direct, exact_rows is not None, coupled, not unassembled
        )
        self._exact = None if exact_rows is None else layout.global_index[exact_rows]
        if names_solver(options):
            self._solvers = [{"ksp_rtol": 1e-3}]
        self._unused = set(self._options)
        self._c.whole_steps = not any(
            key.startswith(("snes_type", "snes_linesearch")) for key in self._options
        )
        self.snes: Any = None
        """None if the matrix is thin."""
        if not thin:
            self._use_solver(0)

    def _use_solver(self, level: int) -> None:
        self._level, self._solves = level, 0
        if self.snes is not None:
            self.snes.destroy()
        self.snes = snes = PETSc.SNES().create(self._layout.comm)
        snes.setOptionsPrefix(next(_prefixes))
        with self._options_in_force():
            snes.setFromOptions()
        addresses = map(_address, (snes, self._f))
        if error := self._library.connect_snes(self._c, _petsc_functions(), *addresses):
            raise PETSc.Error(error)
        if self._exact is not None and snes.ksp.pc.getType() == "fieldsplit":
            bulk = np.setdiff1d(self._layout.global_index[: self._layout.owned], self._exact)
            sets = [PETSc.IS().createGeneral(rows, self._layout.comm) for rows in (bulk, self._exact)]
            snes.ksp.pc.setFieldSplitIS(("bulk", sets[0]), ("exact", sets[1]))
            shared = self._whole is not self._matrix and self._layout.comm.size > 1
            if shared and not any(key.startswith("fieldsplit_exact") for key in self._options):
                exact = snes.ksp.pc.getFieldSplitSubKSP()[1].pc
                exact.setType("python")
                exact.setPythonContext(SharedTrees())
        self._set_up = False

    @contextmanager
    def _options_in_force(self) -> Iterator[None]:
        """PETSc reads some options only at its first linear solve, and complains of any left at exit."""
        database = PETSc.Options(self.snes.getOptionsPrefix())
        settings = _SNES | self._solvers[self._level] | self._options
        for key, value in settings.items():
            database[key] = value
        try:
            yield
            self._unused &= {key for key in self._options if not PETSc.Options().used(database.prefix + key)}
        except PETSc.Error as error:
            if not self._options:
                raise
            raise InputError("petsc_options", f"PETSc refuses them ({_reason(error)}).") from None
        finally:
            for key in settings:
                del database[key]

    def _first_run(self) -> None:
        with self._options_in_force():
            self.snes.solve(None, self._x)
        self._layout.check()
        self._set_up = self.snes.getIterationNumber() > 0
        if self._set_up and self._unused:
            warn(f"PETSc did not use the options {', '.join(sorted(self._unused))}.")
            self._unused = set()

    def solve(
        self, s: Array, *, relative: float, scale: float, imbalance: float, most: int, fewest: int = 0
    ) -> Array | None:
        """The solution from the guess `s`, or None if `most` iterations do not reach it.

        The residuals' sizes must sum to `relative` times `scale` (if 0, their first sum),
        and the counted residuals themselves, which are water unaccounted for, to `imbalance`.
        """
        assert len(s) == len(self.residual)
        found = self.converges(doubles(s), relative, scale, imbalance, most, fewest)
        return self.system.nodal.s[: len(s)].copy() if found else None

    def converges(
        self, guess: Any, relative: float, scale: float, imbalance: float, most: int, fewest: int = 0
    ) -> bool:
        """As `solve`, from a C pointer. The solution is left in the system."""
        if self.snes is None:
            found = self._library.solve_thin(self._c, guess, relative, scale, imbalance, most, fewest)
            self._layout.check()
            return bool(found)
        if self._level and self._solves > 50:  # the trouble may have passed
            self._use_solver(0)
        while True:
            if error := self._library.begin_solve(self._c, guess, relative, scale, imbalance, most, fewest):
                raise PETSc.Error(error)
            if self._set_up:
                self.snes.solve(None, self._x)
                self._layout.check()
            else:
                self._first_run()
            self._solves += 1
            reason = self.snes.getConvergedReason()
            if reason != _LINEAR_FAILURE:
                return reason > 0
            if self._level + 1 == len(self._solvers):
                self._use_solver(self._level)  # a parallel factorisation that has failed once stays failed
                return False
            self._use_solver(self._level + 1)

    def conductances(self, s: Array) -> Array:
        """The Jacobian's diagonal if all nodes were full, in the rows of the water balance; else 0."""
        system, full = self.system, s.copy()
        storing = np.flatnonzero(system.volumes)
        full[storing] = system.laws.unknown_at(storing, 1e3)
        system.find_residual(full)
        values = system.jacobian()
        if self._c.places:
            entries = np.empty(self._c.starts[len(s)])
            self._library.sum_entries(self._c, doubles(entries))
            diagonal = entries[self._diagonal]
        else:
            self._matrix.setValuesCOO(values)
            diagonal = self._matrix.getDiagonal().array_r
        return np.abs(diagonal) * (system.volumes > 0) * system.counted

    def worst_row(self) -> str:
        """In words, where the last residual was largest."""
        size = np.nan_to_num(np.abs(self.residual), nan=np.inf)
        mine = (float(size.max()), self.system.describe(int(size.argmax()))) if len(size) else (-1.0, "")
        return self._layout.comm.allreduce(mine, MPI.MAX)[1]

    def _hold_rows(self, _: Array) -> None:
        """Clear the held rows in other ranks' columns too."""
        self._matrix.zeroRows(self._layout.global_index[np.flatnonzero(self.system.held)], 1.0)
