"""Sections with ditches, layers and pipes; a slope's stability; and the ground's movement."""

import numpy as np

import rootfem as rf


def section(problem, dice, layers):
    """Its ground falls by up to half its depth. It may have a step, and its first layer may crop out."""
    width, depth = problem.width, problem.depth
    ground = [[0.0, 0.0]]
    for x in sorted(dice.between(0.05, 0.95) for _ in range(dice.pick(0, 1, 2, 4))):
        ground += [
            [round(x * width, 1), -round(depth * dice.between(0, 0.4), 1)] for _ in range(dice.pick(1, 1, 2))
        ]
    ground = [
        point for k, point in enumerate(ground) if sum(other[0] == point[0] for other in ground[:k]) < 2
    ]
    ground.append([width, dice.pick(ground[-1][1], 0.0)])
    *upper, last = layers
    layers = {name: round(layers[name] / 2, 1) for name in upper} | {last: None}
    if len(upper) == 1 and dice.chance(0.5):
        layers[upper[0]] = [[0, -0.45 * depth], [width, -depth * dice.between(0, 0.9)]]
    pipes = {}
    if dice.chance(0.4):
        x = dice.pick(0, round(width * dice.between(0.2, 0.8)))
        pipes["pipe"] = rf.geometry.Pipe(
            x=x, z=-0.7 * depth, radius=min(width, depth) * dice.between(0.01, 0.08)
        )
    problem.sides += tuple(pipes)
    return rf.geometry.section(ground, -depth, layers=layers, pipes=pipes, refine=0.3, comm=problem.comm)


def _each_region(problem, draw):
    return {region: draw() for region in problem.domain.regions}


def _is_free(problem):
    return "motion" not in problem.keywords and not isinstance(
        problem.keywords.get("roots"), rf.ResolvedRoots
    )


def stability(problem, dice):
    if problem.shape not in ("section", "triangles") or not _is_free(problem) or dice.chance(0.4):
        return
    rooted = isinstance(problem.keywords.get("roots"), rf.Roots | rf.HydraulicRoots)
    load = rf.Surcharge(
        dice.scale(1, 30), sorted(problem.width * np.array([dice.between(0, 0.4), dice.between(0.5, 1)]))
    )
    problem.keywords["stability"] = rf.Stability(
        cohesion=_each_region(problem, lambda: dice.pick(0, dice.scale(0.5, 20))),
        friction_angle=_each_region(problem, lambda: dice.between(10, 40)),
        **dice.pick({"unit_weight": 19}, {"bulk_density": 1.4}),
        method=dice.pick("bishop", "spencer"),
        suction=dice.pick(True, False),
        root_cohesion=dice.pick(None, rf.DepthProfile([0, 40], [8, 0]), 5 if rooted else None),
        surcharges=dice.pick([], [load]),
    )


def movement(problem, dice):
    if not _is_free(problem) or not dice.chance(0.1 if problem.shape == "column" else 0.3):
        return
    law = dice.pick("shrinkage", "swelling_index")
    problem.keywords["movement"] = rf.Movement(
        **{law: _each_region(problem, lambda: dice.between(0, 0.3))},
        poisson=_each_region(problem, lambda: dice.between(0.1, 0.45)),
        stiffness=_each_region(problem, lambda: dice.scale(1e3, 1e6)),
    )
