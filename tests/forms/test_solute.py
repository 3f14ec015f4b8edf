"""The solute's weak form, solved in plain DOLFINx."""

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx
from support.meshes import refused

# isort: split
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import rootfem as rf

SOLUTE = rf.Solute(
    dispersivity=0.5,
    transverse_dispersivity=0.1,
    diffusion=2,
    sorption=rf.Langmuir(2, 3),
    decay=0.3,
    decay_sorbed=0.1,
    production=0.2,
    passive_uptake=1,
)


def error(cells):
    """Against a solution whose source is worked out from the strong form."""
    square = mesh.create_unit_square(MPI.COMM_SELF, cells, cells)
    space = fem.functionspace(square, ("Lagrange", 2))
    c, v, x = fem.Function(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)
    exact, q = 2 + ufl.sin(ufl.pi * x[0]) * ufl.sin(ufl.pi * x[1]), ufl.as_vector([3.0, -4.0])
    tensor = (0.5 + 2 * 0.3 ** (10 / 3) / 0.4**2) * ufl.Identity(2) + 0.4 * ufl.outer(q, q) / 5
    sorbed = 1.5 * 6 * exact / (1 + 3 * exact)
    source = (0.3 * exact + sorbed - 0.25 - 1.5 * 1.5) / 0.5 + ufl.div(q * exact - tensor * ufl.grad(exact))
    source += 0.09 * exact + 0.1 * sorbed - 0.2 + 0.7
    F = rf.forms.solute.residual(
        c, v, solute=SOLUTE, water_content=0.3, flux=q, previous=fem.Constant(square, 1.0), dt=0.5,
        previous_water_content=0.25, theta_s=0.4, bulk_density=1.5, sink=0.7, source=source,
    )  # fmt: skip
    square.topology.create_connectivity(1, 2)
    rim = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))
    c.x.array[:] = 2
    options = {"pc_type": "lu", "ksp_type": "preonly", "snes_error_if_not_converged": True}
    held = [fem.dirichletbc(2.0, rim, space)]
    NonlinearProblem(F, c, bcs=held, petsc_options_prefix="solute_", petsc_options=options).solve()
    return np.sqrt(fem.assemble_scalar(fem.form((c - exact) ** 2 * ufl.dx(degree=8))))


def test_quadratic_elements_converge_at_third_order():
    assert np.log2(error(8) / error(16)) == approx(3, abs=0.15)


@pytest.mark.parametrize(
    ("field", "solute"),
    [
        ("theta_s", SOLUTE),
        ("solute.parent", rf.Solute(dispersivity=1, parent="a")),
        ("solute.Kd", rf.Solute(dispersivity=1, Kd={"a": 1})),
    ],
)
def test_what_the_form_lacks_is_named(field, solute):
    space = fem.functionspace(mesh.create_unit_interval(MPI.COMM_SELF, 2), ("Lagrange", 1))
    given = {"water_content": 0.3, "flux": ufl.as_vector([1.0]), "bulk_density": 1.5}
    with refused(field):
        rf.forms.solute.residual(fem.Function(space), ufl.TestFunction(space), solute=solute, **given)
