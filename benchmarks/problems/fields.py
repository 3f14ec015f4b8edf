"""Crops, interception, irrigation, drains and aquifers."""

from dataclasses import replace

import rootfem as rf
from problems.conditions import spells


def groundwater(problem, dice):
    """Under the atmosphere, which can shed what they do not take."""
    boundaries = problem.keywords["boundaries"]
    if not isinstance(boundaries.get("top"), rf.Atmosphere) or not dice.chance(0.5):
        return
    levels = [round(problem.depth * dice.between(0, 1.5), 1) for _ in range(2)]
    options = [rf.Aquifer(spells(problem, levels, dice.pick("step", "linear")), dice.scale(1, 3000))]
    if problem.shape == "column":
        depth, spacing = round(problem.depth * dice.between(0.3, 1.1), 1), dice.scale(800, 8000)
        below = dice.pick(
            {"equivalent_depth": dice.pick(0, dice.scale(10, 300))},
            {"radius": 5, "impermeable_depth": depth + dice.scale(10, 1000)},
        )
        options += [rf.Drains(depth, spacing, Ks=dice.pick(None, dice.scale(5, 200)), **below)] * 2
        options.append(rf.DeepDrainage(dice.scale(0.05, 2), dice.scale(20, 200)))
    boundaries["bottom"] = dice.pick(*options)


def _crop(problem, dice, planting, days):
    return rf.Crop(
        planting=planting,
        stages=[round(days * share, 2) for share in dice.pick((0.2, 0.3, 0.3, 0.2), (0, 0.5, 0.5, 0))],
        kcb=[0.15, dice.between(0.8, 1.25), dice.between(0.1, 0.9)],
        height=dice.scale(20, 300),
        root_depth=[round(problem.depth * dice.between(*span), 1) for span in ((0.05, 0.2), (0.3, 1.2))],
        stress=dice.pick(
            rf.crop("maize", planting=0).stress, rf.SShaped(-800), rf.Feddes(0, -1, -500, -16000)
        ),
    )


def crops(problem, dice):
    """One crop, or two with fallow between, in place of the demand and depth that the roots had."""
    boundaries, roots = problem.keywords["boundaries"], problem.keywords.get("roots")
    air = boundaries.get("top")
    if problem.steady or not isinstance(air, rf.Atmosphere) or isinstance(roots, rf.RootNetwork):
        return
    if not dice.chance(0.6):
        return
    days, rate = problem.days, dice.between(0.2, 0.9)
    spans = dice.pick([(-0.3 * days, 2 * days)], [(0, 0.4 * days), (0.5 * days, 0.4 * days)])
    reference = dice.pick(
        rate, spells(problem, [rate, 0, rate]), rf.Daylight(daily=rate) if days <= 4 else rate
    )
    weather = replace(air.weather, reference_evapotranspiration=reference, interception=dice.pick(0, 0.025))
    calendar = rf.CropCalendar([_crop(problem, dice, *span) for span in spans], weather)
    boundaries["top"] = replace(air, weather=calendar.weather)
    if isinstance(roots, rf.HydraulicRoots):
        roots = replace(roots, demand=calendar.weather.transpiration, depth=calendar.root_depth)
    else:
        density = dice.pick(rf.LinearDensity, rf.UniformDensity)
        roots = calendar.roots(density, compensation=dice.pick(1, dice.between(0.1, 0.9)))
    problem.keywords["roots"] = roots


def irrigation(problem, dice):
    """On the ground. Water that is forced into the soil has a solution only if it can leave there too."""
    keywords = problem.keywords
    if problem.steady or not isinstance(keywords["boundaries"].get("top"), rf.Atmosphere) or dice.chance(0.4):
        return
    how = {"duration": dice.pick(1, 0.25, 0.02), "method": dice.pick("surface", "sprinkler")}
    amount, kinds = dice.scale(0.3, 8), ["record", "head"]
    if isinstance(keywords.get("roots"), rf.Roots | rf.HydraulicRoots):
        kinds.append("depletion")
    kind = dice.pick(*kinds)
    if kind == "record":
        how["times"] = [problem.days * dice.pick(0, 0.5, dice.between(0, 1)) for _ in range(3)]
    elif kind == "head":
        across = [problem.width / 2] * (problem.domain.dim - 1)
        keywords["probes"] = {"sensor": (*across, problem.depth * dice.between(0.05, 0.3))}
        how |= {"trigger": rf.HeadTrigger("sensor", -dice.scale(30, 1000)), "min_interval": dice.pick(1, 0.5)}
    else:
        how["trigger"], amount = rf.DepletionTrigger(dice.between(0.1, 0.7)), dice.pick(None, amount)
    keywords["irrigation"] = rf.Irrigation(amount=amount, **how)


def management(problem, dice):
    """An efficiency, a wetted share, a cap and thresholds by stage."""
    if (given := problem.keywords.get("irrigation")) is None or dice.chance(0.5):
        return
    more = {"efficiency": dice.between(0.5, 1), "wetted": dice.pick(1, dice.between(0.2, 1))}
    if given.trigger:
        more["max_per_season"] = dice.pick(None, dice.scale(1, 20))
    if (
        isinstance(given.trigger, rf.DepletionTrigger)
        and problem.keywords["boundaries"]["top"].weather.seasons
    ):
        more["trigger"] = rf.DepletionTrigger([dice.between(0.1, 0.7) for _ in range(4)])
    problem.keywords["irrigation"] = replace(given, **more)
