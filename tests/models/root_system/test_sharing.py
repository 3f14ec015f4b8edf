"""Root systems whose branches are dealt to several ranks, and whose crowding is not assembled."""

import numpy as np
import pytest
from models.root_system import on_ranks
from models.root_system.on_ranks import cell, model, plant
from models.test_parallel import run
from pytest import approx

from rootfem.processes.root_system.forest import Forest
from rootfem.processes.root_system.partition import node_owners

pytestmark = pytest.mark.filterwarnings("ignore:The mesh:rootfem.errors.RootfemWarning")


@pytest.mark.parametrize(("plants", "ranks"), [(1, 2), (1, 4), (7, 2)])
def test_the_ranks_get_even_shares_with_few_cuts(plants, ranks):
    forest = Forest(cell(), {str(seed): plant(seed) for seed in range(plants)})
    owners = node_owners(forest, ranks, np.ones(len(forest.nodes)))
    upper, lower = owners[forest.segments].T
    assert np.bincount(owners).max() < 1.25 * len(owners) / ranks
    assert len(set(forest.segments[upper != lower, 0])) <= 3 * ranks


@pytest.mark.parametrize("growing", [False, True])
def test_crowding_is_the_same_assembled_or_not(growing):
    roots = plant(0, growing=growing, age=9.8)
    iterative, direct = (
        model(roots, petsc_options=options).run(0.3, []).summary
        for options in (None, {"ksp_type": "preonly", "pc_type": "lu"})
    )
    assert iterative["unknowns"] > 500
    for key in ("transpiration", "min_root_head"):
        assert iterative[key] == approx(direct[key], rel=1e-3)


def test_two_ranks_agree_with_one():
    assert run(2, on_ranks.__file__) == approx(list(on_ranks.results()), rel=1e-3)
