"""How much sooner does a pesticide reach the drain in a cracked clay? It is sprayed at 1 kg/ha, in autumn.

Rain of 15 mm falls in six hours on every fifth day, and drains lie at 80 cm. The same clay is run without
cracks, and with cracks whose walls pass water freely or are coated. All figures are made up.

    python demos/how_much_sooner_does_a_pesticide_reach_the_drain.py [--quick]      (or under mpirun -n 2)
"""

import numpy as np
from common import ALONE, QUICK, figure, save, spread, table

import rootfem as rf

DAYS = 60 if QUICK else 730
CLAY = rf.VanGenuchten(theta_r=0.07, theta_s=0.45, alpha=0.008, n=1.25, Ks=1.5)
CRACKS = rf.VanGenuchten(theta_r=0, theta_s=0.8, alpha=0.2, n=2.5, Ks=2000)
WALLS = {"no cracks": None, "open walls": 1.0, "coated walls": 0.01}
LIMIT = 1e-4  # mg/L, the European limit for drinking water


def solve(walls):
    ends = np.ravel(np.arange(0, DAYS, 5)[:, None] + [0.25, 5])
    weather = rf.Weather(rain=rf.TimeTable(ends, [6, 0] * (len(ends) // 2)), evaporation=0.05)
    pesticide = rf.Solute(
        unit="mg/L",
        dispersivity=3,
        diffusion=0.4,
        Kd=1.0,
        decay=np.log(2) / 90,
        applications=rf.Application(0, 1, unit="kg/ha"),
    )
    model = rf.Richards(
        rf.geometry.column(depth=100, comm=ALONE),
        soil=CLAY,
        macropores=WALLS[walls] and rf.Macropores(fraction=0.02, law=CRACKS, a=5, Ka=WALLS[walls] * CLAY.Ks),
        initial_head=rf.WaterTable(depth=80),
        boundaries={
            "top": rf.Atmosphere(weather, max_ponding=1),
            "bottom": rf.Drains(depth=80, spacing=2000, equivalent_depth=20, Ks=40),
        },
        solutes={"pesticide": pesticide},
        bulk_density=1.4,
        accuracy=False if QUICK else None,
    )
    return model.run(until=DAYS)


def in_drains(result):
    """The mean concentration of each five days' drainage."""
    days, series = np.arange(0, DAYS + 1, 5), result.series
    water, load = (
        np.diff(np.interp(days, series["time"], series[key]))
        for key in ("outflow.bottom", "solutes.pesticide.outflow.bottom")
    )
    return days[1:], load / np.maximum(water, 1e-9)


results, rows = spread(solve, WALLS), []
fig, ax = figure(size=(6.5, 3.7))
for walls, result in results.items():
    (days, concentration), own = in_drains(result), result.summary["solutes"]["pesticide"]
    rows.append(
        {
            "clay": walls,
            "over the limit by day": days[concentration > LIMIT].min(initial=DAYS + 1),
            "peak (µg/L)": 1000 * concentration.max(),
            "leached (% of the dose)": 100 * own["outflow"]["bottom"] / own["applied"],
            "drainage (cm)": result.summary["outflow"]["bottom"],
            "runoff (cm)": result.summary["runoff"],
        }
    )
    ax.semilogy(days, 1000 * concentration, label=walls)
table("drains", rows)

ax.axhline(1000 * LIMIT, color="k", linewidth=0.8, label="limit for drinking water")
ax.set(xlabel="Time since spraying (d)", ylabel="In the drains (µg/L)", ylim=(1e-3, None))
ax.legend()
save(fig, "drains")
