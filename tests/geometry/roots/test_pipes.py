"""The tree of leaky pipes, and its shares by layer."""

import numpy as np
import pytest
from pytest import approx

from rootfem.geometry import RootArchitecture
from rootfem.geometry.roots.pipes import Layers, Pipes


def random_tree(seed, count=30):
    random = np.random.default_rng(seed)
    segments = random.permutation([[random.integers(child), child] for child in range(1, count)])
    nodes = random.uniform(-20, -0.1, (count, 3))
    radius, absorbing = random.uniform(0.01, 0.1, count - 1), random.random(count - 1) < 0.8
    return RootArchitecture(nodes, segments, radius, absorbing=absorbing)


@pytest.mark.parametrize("seed", range(4))
def test_the_inflow_is_the_limit_of_a_fine_network_of_resistors(seed):
    tree, pieces = random_tree(seed), 30
    size = len(tree.nodes) + len(tree.segments) * (pieces - 1)
    inner = np.arange(len(tree.nodes), size).reshape(-1, pieces - 1)
    chains = np.column_stack([tree.segments[:, 0], inner, tree.segments[:, 1]])
    step, matrix = tree.lengths / pieces, np.zeros((size, size))
    leaks = np.pi * tree.radius * step * 2e-4 * tree.absorbing
    for chain, along, leak in zip(chains, 0.05 / step, leaks, strict=True):
        for pair in zip(chain[:-1], chain[1:], strict=True):
            matrix[np.ix_(pair, pair)] += [[along + leak, -along], [-along, along + leak]]
    suction = np.r_[1, np.linalg.solve(matrix[1:, 1:], -matrix[1:, 0])][chains]
    expected = leaks * (suction[:, 1:] + suction[:, :-1]).sum(axis=1)
    assert Pipes(tree, 0.05, 2e-4).standard_inflow(0) == approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_layers_share_out_all_the_root(seed):
    pipes = Pipes(tree := random_tree(seed), 0.05, 2e-4)
    profile = Layers(pipes, 0.3 + seed).profile(0)
    assert profile.length.sum() == approx(tree.root_length)
    assert profile.length @ profile.radius == approx((tree.lengths * tree.absorbing) @ tree.radius)
    assert profile.conductance.sum() == approx(pipes.standard_inflow(0).sum())


def test_a_segment_is_shared_by_its_length_in_each_layer():
    nodes = [[0, 0, 0], [3, 0, 0], [0, 0, -4], [5, 0, -4], [4, 0, -7]]
    layers = Layers(
        Pipes(RootArchitecture(nodes, [[0, 1], [0, 2], [2, 3], [2, 4]], 0.1), 1, 1), 2, bottom=6.4
    )
    assert layers.edges.tolist() == [0, 2, 4, 6, 6.4]
    assert layers.profile(0).length == approx([5, 2, 5 + 10 / 3, 2 / 3])
    assert layers.outside(0) == approx((0, 1 / 17))


def test_a_segment_appears_no_sooner_than_those_it_hangs_from():
    nodes = [[0, 0, -depth] for depth in range(4)]
    pipes = Pipes(RootArchitecture(nodes, [[2, 3], [0, 1], [1, 2]], 0.1, emergence=[2, 1, 5]), 1, 1)
    assert pipes.appears.tolist() == [5, 1, 5]
    assert (pipes.standard_inflow(3) > 0).tolist() == [False, True, False]


def test_a_long_thin_root_neither_overflows_nor_loses_its_conductance():
    nodes = np.arange(2000)[:, None] * [0, 0, -50]
    line = RootArchitecture(nodes, np.arange(1999)[:, None] + [0, 1], 0.01)
    assert Pipes(line, 1e-6, 1e-3).standard_inflow(0).sum() == approx(np.sqrt(2 * np.pi * 0.01 * 1e-9))
