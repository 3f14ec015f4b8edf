"""The compiled loops against plain solutions, and the Python that they call back."""

import numpy as np
import pytest
from models.tiny import TRANSIENT
from mpi4py import MPI
from pytest import approx

import rootfem as rf
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.laws import HEAD
from rootfem.solve.laws import FIELDS, Curve, NodalLaws
from rootfem.solve.layout import Block
from rootfem.solve.switches import Fixed
from rootfem.solve.terms import Linear, Nonlinear, Source, Stage


def linear_problem(matrix, load):
    rows = np.arange(len(load))
    builder = SystemBuilder(MPI.COMM_SELF, {"x": Block.private(MPI.COMM_SELF, rows)})
    builder.laws.attach(rows, Curve.identity())
    builder.terms += [
        Linear(*matrix.nonzero(), HEAD, matrix[matrix != 0]),
        Source(rows, -load, lambda _: 1.0),
    ]
    return builder


def solved(builder, newton=None, most=20):
    newton, guess = newton or builder.solver(direct=True, options=None), np.ones(builder.layout.owned)
    newton.system.prepare(Stage(0.0), 0 * guess, guess)
    return newton.solve(guess, relative=1e-12, scale=0.0, imbalance=np.inf, most=most)


@pytest.mark.parametrize("seed", range(8))
def test_elimination_solves_a_thin_matrix_in_one_iteration(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 80)
    linked = np.eye(count, k=1) + np.eye(count, k=-1)
    linked[-1, ::3] = linked[::7, 0] = 1  # a hub each way, so that the pattern is not symmetric
    matrix, load = linked * random.normal(size=linked.shape), random.normal(size=count)
    np.fill_diagonal(matrix, np.abs(matrix).sum(axis=1) + 1)
    builder = linear_problem(matrix, load)
    newton = builder.solver(direct=True, options=None)
    assert solved(builder, newton) == approx(np.linalg.solve(matrix, load), rel=1e-10)
    assert (newton.snes, newton.iterations) == (None, 1)


@pytest.mark.parametrize("feedback", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(4))
def test_rows_that_follow_are_factorised_apart_unless_they_act_back(seed, feedback):
    random = np.random.default_rng(seed)
    count = random.integers(2, 20)
    chain = np.eye(count, k=1) + np.eye(count) + np.eye(count, k=-1)
    matrix = np.block([[chain, feedback * np.eye(count)], [chain, chain]])
    matrix, load = matrix * random.normal(size=matrix.shape), random.normal(size=2 * count)
    np.fill_diagonal(matrix, np.abs(matrix).sum(axis=1) + 1)
    builder = linear_problem(matrix, load)
    builder.terms.append(Linear(np.arange(count), count + np.arange(count), HEAD, np.zeros(count)))
    builder.apart[count:] = True
    newton = builder.solver(direct=True, options=None)
    assert solved(builder, newton) == approx(np.linalg.solve(matrix, load), rel=1e-10)
    assert (newton.snes, newton.iterations) == (None, 1)
    assert newton.struct.c.thin.one_way == (not feedback)


def test_a_singular_matrix_has_no_solution():
    assert solved(linear_problem(np.ones((2, 2)), np.array([1.0, 2.0]))) is None


@pytest.mark.parametrize("name", ["richards", "root-zone"])
def test_a_run_is_the_same_with_petscs_own_factors(name, monkeypatch):
    own = TRANSIENT[name]().run(0.3, []).head.x.array
    monkeypatch.setattr("rootfem.solve.linear.elimination._MOST_ROWS", 0)
    assert own == approx(TRANSIENT[name]().run(0.3, []).head.x.array, rel=1e-6)


def test_the_laws_are_found_after_any_jump():
    random = np.random.default_rng(3)
    knots, fields = np.cumsum(random.uniform(0.01, 1, 500)), random.normal(size=(FIELDS, 500))
    laws = NodalLaws(50)
    laws.attach(np.arange(25), Curve.identity())
    laws.attach(np.arange(25, 50), Curve(knots, fields))
    s = np.full(50, knots[250])
    for size in [0, 0.1, 3, 100] * 10:
        s = (s + size * random.normal(size=50)).clip(knots[0], knots[-1])
        assert laws.evaluate(s).values[HEAD] == approx(np.r_[s[:25], np.interp(s[25:], knots, fields[HEAD])])


class Cube(Nonlinear):
    failure = None

    def pattern(self):
        return np.array([0]), np.array([0])

    def add_residual(self, nodal, residual):
        if self.failure:
            raise self.failure
        residual[0] += nodal.s[0] ** 3
        return 0.0

    def jacobian(self, nodal):
        return 3 * nodal.s[:1] ** 2


class Counted(Fixed):
    calls = 0

    def apply(self, nodal, residual, held):
        self.calls += 1
        return super().apply(nodal, residual, held)


def test_terms_and_conditions_may_be_written_in_python():
    builder = linear_problem(np.array([[1.0, -1.0], [-1.0, 1.0]]), np.array([5.0, 0.0]))
    builder.terms.append(Cube())
    builder.conditions.append(held := Counted(np.array([1]), lambda _: 5.0, "held"))
    assert solved(builder) == approx([2, 5])
    assert held.calls > 1
    assert builder.system.rates() == approx([-3])


@pytest.mark.parametrize("failure", [rf.InputError("term", "is bad."), KeyboardInterrupt()])
def test_an_exception_in_a_term_comes_out_of_the_solve_and_spoils_nothing(failure):
    builder = linear_problem(np.eye(1), np.array([10.0]))
    builder.terms.append(cube := Cube())
    newton, cube.failure = builder.solver(direct=True, options=None), failure
    with pytest.raises(type(failure)):
        solved(builder, newton)
    cube.failure = None
    assert solved(builder, newton) == approx([2])
