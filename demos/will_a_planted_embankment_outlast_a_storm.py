"""Will a planted embankment outlast a storm? It is 5 m high at 1.5:1, bare or under shrubs.

After 30 dry days, 20 cm of rain falls in two. The shrubs dry the soil beforehand, and their roots bind it.
The middle run has their drying without their strength, to tell the two apart. All figures are made up.

    python demos/will_a_planted_embankment_outlast_a_storm.py [--quick]      (or under mpirun -n 2)
"""

from common import ALONE, QUICK, figure, save, spread, table

import rootfem as rf

DRY = 10 if QUICK else 30
COVERS = {"bare": None, "roots that dry": 0, "roots that dry and bind": 8}


def solve(cover):
    demand, rain = (rf.TimeTable([DRY, DRY + 2, DRY + 5], rates) for rates in ([0.4, 0, 0.4], [0, 10, 0]))
    planted = COVERS[cover] is not None
    shrubs = rf.Roots(demand, rf.LinearDensity(depth=200), rf.Feddes(-1, -10, -800, -15000))
    ground = [[0, 500], [500, 500], [1250, 0], [1800, 0]]
    model = rf.Richards(
        rf.geometry.section(ground, base=-300, comm=ALONE, **{"refine": 0.4} if QUICK else {}),
        soil=rf.soil("silt loam"),
        initial_head=rf.WaterTable(depth=600),  # below the crest, so 1 m below the toe
        boundaries={
            "top": rf.Atmosphere(rf.Weather(rain=rain, evaporation=0 if planted else demand)),
            "right": rf.OpenWater(depth=600),
        },
        roots=shrubs if planted else None,
        stability=rf.Stability(cohesion=1, friction_angle=29, bulk_density=1.45, root_cohesion=COVERS[cover]),
        accuracy=0.3 if QUICK else None,
    )
    return model.run(until=DRY + 5, outputs=[DRY, DRY + 1, DRY + 2])


results = spread(solve, COVERS)
rows = [
    {
        "cover": cover,
        "factor at the start": result.series["stability.factor_of_safety"][0],
        "before the storm": result.series.where(time=DRY)["stability.factor_of_safety"][0],
        "least": result.summary["stability"]["min_factor_of_safety"],
        "hours into the storm": 24 * (result.summary["stability"]["min_time"] - DRY),
    }
    for cover, result in results.items()
]
table("safety", rows)

fig, ax = figure(size=(6.5, 3.7))
for cover, result in results.items():
    ax.plot(result.series["time"], result.series["stability.factor_of_safety"], label=cover)
ax.axvspan(DRY, DRY + 2, color="0.9", label="storm")
ax.axhline(1, color="k", linewidth=0.8)
ax.set(xlabel="Time (d)", ylabel="Factor of safety")
ax.legend()
save(fig, "safety")
save(results["bare"].plot("slip_circle"), "slip")
