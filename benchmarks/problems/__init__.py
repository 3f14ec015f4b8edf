"""Seeded random problems that cross every law, boundary, kind of roots, crop, irrigation and shape.

    problem = problems.draw("columns", 17)
    print(problem)  # what was drawn
    problem.solve()

A problem is built up by the FEATURES in turn. To add one, write a function of the problem so far and a Dice
that sets keywords of the model, and list it there. Each feature has random numbers of its own, so a new one
leaves the others' draws alone. It must draw only what has a solution, given what was drawn before it.
"""

import zlib

from problems import (
    conditions,
    domains,
    fields,
    forms,
    ground,
    plants,
    shapes,
    soils,
    solutes,
    structure,
    winter,
)
from problems.problem import Dice, Problem

FAMILIES = {
    "columns": ("column",),
    "grids": ("slab", "cylinder", "box"),
    "meshes": ("triangles", "rings", "tetrahedra"),
    "sections": ("section",),
}
"""The shapes of each family. Rings are axisymmetric triangles."""

FEATURES = (
    conditions.duration,
    domains.domain,
    soils.layers,
    soils.heterogeneity,
    conditions.boundaries,
    conditions.initial_state,
    plants.roots,
    fields.groundwater,
    fields.crops,
    fields.irrigation,
    fields.management,
    plants.upscaled,
    plants.stomata,
    soils.modified,
    soils.hysteresis,
    solutes.solutes,
    solutes.salinity,
    plants.neighbours,
    forms.strata,
    forms.heat,
    shapes.resolved,
    shapes.motion,
    winter.winter,
    structure.structure,
    ground.stability,
    ground.movement,
)


def draw(family, seed, comm=None, without=()):
    """The same problem for the same family and seed, on any communicator; by default on this rank alone.

    `without` names features to leave out.
    """

    def dice(name):
        return Dice([seed, zlib.crc32(f"{family} {name}".encode())])

    problem = Problem(dice("shape").pick(*FAMILIES[family]), comm)
    for feature in FEATURES:
        if feature.__name__ not in without:
            feature(problem, dice(feature.__name__))
    return problem
