"""The weak form of heat, solved in plain DOLFINx."""

import numpy as np
from mpi4py import MPI
from pytest import approx

# isort: split
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import rootfem as rf


def error(cells):
    """Against a solution whose source is worked out from the strong form, in J, cm and days."""
    square = mesh.create_unit_square(MPI.COMM_SELF, cells, cells)
    space = fem.functionspace(square, ("Lagrange", 1))
    T, v, x = fem.Function(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)
    exact, q = ufl.sin(ufl.pi * x[0]) * ufl.sin(ufl.pi * x[1]), ufl.as_vector([300.0, -400.0])
    source = ((1.92 * 0.6 + 4.18 * 0.3) * exact - 2) / 1e-3 + 4.18 * 500 * exact
    source += ufl.div(4.18 * q * exact - 864 * 1.5 * ufl.grad(exact))
    held = rf.forms.heat.enthalpy(T, 0.3, 0.4)
    before = fem.Constant(square, 2.0)
    F = rf.forms.heat.residual(
        T, v, conductivity=1.5, flux=q, sink=500, enthalpy=held, previous=before, dt=1e-3
    )
    square.topology.create_connectivity(1, 2)
    edge = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))
    options = {"snes_error_if_not_converged": True, "ksp_type": "preonly", "pc_type": "lu"}
    bcs = [fem.dirichletbc(0.0, edge, space)]
    NonlinearProblem(
        F - source * v * ufl.dx, T, bcs=bcs, petsc_options_prefix="heat_", petsc_options=options
    ).solve()
    return fem.assemble_scalar(fem.form((T - exact) ** 2 * ufl.dx)) ** 0.5


def test_the_form_converges_at_second_order():
    assert np.log2(error(8) / error(16)) == approx(2, abs=0.1)


def test_ice_is_what_the_retention_curve_cannot_hold_below_freezing():
    line, loam = mesh.create_unit_interval(MPI.COMM_SELF, 1), rf.soil("loam")
    T, h = fem.Constant(line, -0.5), fem.Constant(line, -50.0)
    form = fem.form(rf.forms.heat.ice(T, h, loam) * ufl.dx(line))
    assert fem.assemble_scalar(form) == approx(
        loam.water_content(-50.0) - loam.water_content(-6230.0), rel=1e-3
    )
    T.value = 2
    assert fem.assemble_scalar(form) == 0
