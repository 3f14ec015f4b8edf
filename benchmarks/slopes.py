"""Does the search find the critical circle, and what does it cost?

    python benchmarks/slopes.py [COUNT]

Each seeded slope has one or two faces, one or two soils, and a storm. At five steps that are no outputs, its
factor is set beside the least that differential evolution finds over all circles, in 20,000 trials or more.
"""

import sys
import time
import warnings

import numpy as np
from problems.problem import Dice
from scipy.optimize import differential_evolution

import rootfem as rf
from rootfem.processes.base import find
from rootfem.processes.stability.process import SlopeStability
from rootfem.solve.native.library import doubles, library


def slope(seed, judged=True):
    dice = Dice(seed)
    height, points = dice.scale(150, 1500), [[0.0, 0.0]]
    points.append([2 * height, 0.0])
    for share in dice.pick([1], [1], [0.6, 0.4]):
        points.append([points[-1][0] + share * height * dice.between(0.3, 3), points[-1][1] - share * height])
        points.append([points[-1][0] + (2 if share != 0.6 else 0.4) * height, points[-1][1]])
    if dice.chance(0.5):
        points = [[points[-1][0] - x, z] for x, z in reversed(points)]
    layers = dice.pick({"all": None}, {"upper": height * dice.between(0.1, 0.6), "lower": None})
    textures = "sandy loam", "loam", "silt loam"
    strength = rf.Stability(
        cohesion={name: dice.scale(0.3, 25) for name in layers},
        friction_angle={name: dice.between(12, 38) for name in layers},
        bulk_density=1.5,
        method=dice.pick("bishop", "bishop", "spencer"),
        root_cohesion=dice.pick(None, None, rf.DepthProfile([0, 100], [10, 0])),
    )
    storm = rf.Weather(rain=rf.TimeTable([1, 3], [dice.scale(3, 20), 0]))
    return rf.Richards(
        rf.geometry.section(points, -height * dice.between(1.1, 2), layers=layers),
        soil={name: rf.soil(dice.pick(*textures)) for name in layers},
        initial_head=rf.WaterTable(height * dice.between(1, 1.3)),
        boundaries={"top": rf.Atmosphere(storm)},
        stability=strength if judged else None,
        accuracy=False,
    )


def excess(state):
    """How far the run's factor is above the least that is found otherwise."""
    circles = find(state.processes, SlopeStability)._slope
    length = circles._ground.along[-1]

    def factor(trial):
        found = library().trial_slip(circles._slope.c, doubles(np.array(trial)), 200, circles._spencer).factor
        return found if found < 1e3 else 1e3

    least = min(
        differential_evolution(
            factor, [(0, length), (0, length), (0, 1)], popsize=30, tol=1e-4, rng=k, polish=False
        ).fun
        for k in range(2)
    )
    return circles.factor / least - 1


def seconds(model):
    started = time.process_time()
    steps = model.run(3).summary["steps"]
    return time.process_time() - started, steps


def main():
    warnings.simplefilter("ignore", rf.RootfemWarning)
    excesses, costs = [], []
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 30):
        (water, steps), (both, _) = seconds(slope(seed, False)), seconds(slope(seed))
        chosen = np.linspace(5, steps - 5, 5).round()
        found = [excess(state) for k, state in enumerate(slope(seed).steps(3)) if k in chosen]
        excesses += found
        costs.append(both / water - 1)
        print(seed, f"adds {costs[-1]:.0%} to {water:.1f} s;", *(f"{one:+.2%}" for one in found), flush=True)
    print(
        f"median excess {np.median(excesses):.2%}, 95% {np.quantile(excesses, 0.95):.2%}, most "
        f"{max(excesses):.2%}"
    )
    print(f"median cost {np.median(costs):.0%}, most {max(costs):.0%}")


if __name__ == "__main__":
    main()
