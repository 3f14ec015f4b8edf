"""Heat, frost and snow."""

from dataclasses import replace

import rootfem as rf
from problems.conditions import Profile, spells


def _temperature(problem, dice, coldest):
    """Frosts and thaws, sudden or gradual."""
    values = [dice.between(coldest, 15) for _ in range(4)]
    if problem.steady:
        return values[0]
    mean = dice.between(coldest, 1) + 8
    wave = rf.Wave(mean=mean, amplitude=dice.between(1, 8), period=problem.days / dice.pick(1, 3))
    return dice.pick(values[0], spells(problem, values), spells(problem, values, "linear"), wave)


def _snow(problem, dice):
    initial = dice.pick(0, 0, dice.scale(0.1, 20))
    return False if problem.steady else dice.pick(None, False, rf.Snow(initial=initial, ground_melt=0.02))


def winter(problem, dice):
    """Frozen soil takes no water that is forced on it, and gathers ice for ever. So some stay warm."""
    keywords = problem.keywords
    if "motion" in keywords or not dice.chance(0.25):
        return
    boundaries = keywords["boundaries"]
    coldest = 1 if problem.steady or isinstance(boundaries.get("top"), rf.Flux) else -15
    top, air = boundaries.get("top", rf.Flux(0)), _temperature(problem, dice, coldest)
    boundaries["top"] = replace(top, temperature=air, heat_transfer=dice.pick(None, dice.scale(2, 50)))
    if isinstance(top, rf.Atmosphere):
        keywords["snow"] = _snow(problem, dice)
    if dice.chance(0.5):
        boundaries["bottom"] = replace(boundaries.get("bottom", rf.Flux(0)), temperature=dice.between(1, 12))
    frozen = Profile([0, problem.depth / 2], [dice.between(coldest / 3, 2), 5])
    keywords["heat"] = rf.Heat(initial=dice.pick(dice.between(0.5, 15), frozen), viscosity=dice.chance(0.2))
    for name, solute in keywords.get("solutes", {}).items():
        keywords["solutes"][name] = replace(solute, q10=dice.pick(None, 2.5))
