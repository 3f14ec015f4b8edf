"""The elastic problem. It is linear and its matrix never changes, so each state costs one substitution."""

from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
import ufl
from dolfinx import fem
from petsc4py import PETSc

from rootfem import forms
from rootfem.errors import InputError, SolverError
from rootfem.geometry.domain import Domain
from rootfem.geometry.surface import LEAST_RISE, Surface
from rootfem.solve.assembly import cell_function, compiled
from rootfem.tabular import Array

_MOST_QUADRATIC, _LARGEST_DIRECT = 50_000, {1: np.inf, 2: 1_000_000, 3: 100_000}
"""In nodes of a 2-D mesh, and in unknowns."""


class Supports:
    """Which of this rank's outer facets are `ground`, `base` and `sides`. The walls of holes are none."""

    def __init__(self, domain: Domain) -> None:
        self.nodes, self.corners, self.normals = domain.own_outer_facets()
        corners, normals = domain.outer_facets()
        flip, slack = np.r_[np.ones(domain.dim - 1), -1], 1e-6 * np.ptp(corners, axis=(0, 1)).max()
        middles, rise = self.corners.mean(axis=1), self.normals[:, -1]
        warp = slack + 0.05 * np.ptp(self.corners[..., -1], axis=1)
        self.ground = (rise > 1e-6) & (domain.surface.depth(middles) <= warp)
        if not (normals[:, -1] < -LEAST_RISE).any():
            raise InputError("movement", "needs a domain with a base to stand on.")
        underside = Surface(corners * flip, normals * flip)
        self.base = (rise < -LEAST_RISE) & (underside.depth(middles * flip) <= warp)
        self.sides = np.zeros(len(rise), bool)
        plan = np.unique(corners[..., :-1].reshape(len(corners) * corners.shape[1], -1), axis=0)
        for k in np.flatnonzero((np.abs(rise) <= LEAST_RISE) & ~self.ground).tolist():
            outward, reach = self.normals[k, :-1], slack + 0.05 * np.ptp(plan, axis=0).min()
            self.sides[k] = (plan @ outward).max() <= middles[k, :-1] @ outward + reach * (
                domain.dim == 3
            ) + slack


class Elastic:
    """`poisson` and `stiffness` are by region. `solve` leaves its answer in the function `u`."""

    def __init__(self, domain: Domain, poisson: Array, stiffness: Array) -> None:
        mesh, dim, self._domain, self.supports = domain.mesh, domain.dim, domain, Supports(domain)
        degree = 2 if dim == 2 and domain.comm.allreduce(domain.owned) <= _MOST_QUADRATIC else 1
        space, broken = (fem.functionspace(mesh, kind) for kind in (("Lagrange", degree, (dim,)), ("DG", 1)))
        self.u, self._free = fem.Function(space, name="displacement"), fem.Function(broken)
        nu, young = (
            cell_function(domain, one[domain.cell_region]) for one in (poisson, stiffness / stiffness.max())
        )
        v, axisymmetric = ufl.TestFunction(space), domain.axisymmetric
        F = forms.movement.residual(
            self.u,
            v,
            free_strain=self._free,
            poisson=nu,
            stiffness=young,
            axisymmetric=axisymmetric,
            dx=domain.dx(degree=2 * degree + 1),
        )
        fixed = self._fixed(space)
        from dolfinx.fem import petsc  # which is slow to import

        matrix = petsc.assemble_matrix(compiled(ufl.derivative(F, self.u)), fixed)
        self._load = petsc.assemble_matrix(compiled(-ufl.derivative(F, self._free)), fixed)
        matrix.assemble()
        self._load.assemble()
        self._right, self._solver = self._load.createVecLeft(), _solver(domain, matrix)
        down = -ufl.FacetNormal(mesh)[dim - 1] * self.u[dim - 1]
        self._lost = compiled(down * domain.measure_on(self.supports.ground))

    def _fixed(self, space: Any) -> list[Any]:
        """A side that lies along no axis is held in both horizontal directions."""
        domain, held = self._domain, self.supports
        facets, found = domain.facets_of(None), []
        for axis in range(domain.dim):
            across = (axis < domain.dim - 1) & (np.abs(held.normals[:, axis]) > 1e-6)
            part = space.sub(axis) if domain.dim > 1 else space
            dofs = fem.locate_dofs_topological(
                part, domain.dim - 1, facets[held.base | (held.sides & across)]
            )
            found.append(
                fem.dirichletbc(0.0, dofs, part)
                if domain.dim > 1
                else fem.dirichletbc(fem.Function(space), dofs)
            )
        return found

    def solve(self, free_strain: Array) -> Array:
        """From its values at the corners of this rank's cells. Returns the displacement at its nodes."""
        domain, space = self._domain, self.u.function_space
        self._free.x.array[self._free.function_space.dofmap.list] = free_strain
        self._load.mult(self._free.x.petsc_vec, self._right)
        self._solver.solve(self._right, self.u.x.petsc_vec)
        if self._solver.getConvergedReason() < 0:
            raise SolverError(
                "The ground's movement was not found. Check that all the soil rests on the base."
            )
        self.u.x.scatter_forward()
        at_nodes = np.empty((domain.size, domain.dim))
        at_nodes[domain.cells] = self.u.x.array.reshape(-1, domain.dim)[
            space.dofmap.list[:, : domain.cells.shape[1]]
        ]
        return at_nodes

    def mean_settlement(self) -> float:
        return self._domain.comm.allreduce(fem.assemble_scalar(self._lost), MPI.SUM) / self._domain.plan_area


def _solver(domain: Domain, matrix: Any) -> Any:
    solver: Any = PETSc.KSP().create(domain.comm)
    solver.setOperators(matrix)
    if matrix.getSize()[0] <= _LARGEST_DIRECT[domain.dim]:
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        solver.setType("preonly")
        solver.pc.setType("cholesky")
        solver.pc.setFactorSolverType("mumps")
        return solver
    solver.setType("cg")
    solver.pc.setType("gamg")
    solver.setTolerances(rtol=1e-8, max_it=5000)
    solver.setInitialGuessNonzero(True)
    return solver
