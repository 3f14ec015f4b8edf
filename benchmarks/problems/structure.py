"""Macropores and still water."""

from dataclasses import replace

import rootfem as rf
from rootfem.physics.soils.hysteresis import starting_curve


def _macropores(soil, dice):
    Ks = float(starting_curve(soil).conductivity(0.0)) * dice.scale(1, 10) + dice.scale(50, 3000)
    law = rf.VanGenuchten(
        theta_r=0, theta_s=dice.between(0.4, 1), alpha=dice.scale(0.03, 0.3), n=dice.between(1.5, 4), Ks=Ks
    )
    return rf.Macropores(fraction=dice.scale(0.005, 0.15), law=law, exchange=dice.scale(1e-4, 3))


def _still_water(soil, dice):
    room = min(1 - float(getattr(soil, "drying", soil).water_content(0.0)), 0.3)
    most = room * dice.between(0.1, 0.9)
    if most < 1e-3:
        return None
    return rf.StillWater(theta_r=most * dice.between(0, 0.6), theta_s=most, rate=dice.scale(0.01, 100))


def structure(problem, dice):
    """In all the soil, or in some layers."""
    keywords = problem.keywords
    if keywords.keys() & {"motion", "heat", "darcy", "initial_water_content"} or not dice.chance(0.25):
        return
    soil, kind = keywords["soil"], dice.pick("macropores", "macropores", "still_water", "both")
    for key, make in (("macropores", _macropores), ("still_water", _still_water)):
        if kind in (key, "both") and isinstance(soil, dict):
            keywords[key] = {name: make(law, dice) for name, law in soil.items() if dice.chance(0.8)}
        elif kind in (key, "both"):
            keywords[key] = make(soil, dice)
    top = keywords["boundaries"].get("top")
    if isinstance(keywords.get("macropores"), rf.Macropores) and isinstance(top, rf.Atmosphere):
        keywords["boundaries"]["top"] = replace(top, macropore_share=dice.pick(None, 0, 0.5, 1))
