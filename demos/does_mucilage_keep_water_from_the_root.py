"""Does the mucilage that roots exude keep water from them? It makes the soil water viscous, and so lowers K.

Roots in the top 30 cm of a sandy loam exude mucilage, which clings to the soil and decays in a few days.
K falls to 1/(1 + 566 c^1.4) of its value, for c in g of mucilage per g of water (the law of Kroener et al.
2014). The rate of exudation is made up, and spread through the rooted soil. It rains on the sixth day.

    python demos/does_mucilage_keep_water_from_the_root.py      (or under mpirun -n 2)
"""

from common import QUICK, figure, save, table

# isort: split
from dolfinx import fem

import rootfem as rf

DECAY, DAYS = 0.3, 10  # 1/d, d
column = rf.geometry.column(depth=80)
rain = rf.Atmosphere(rf.Weather(rain=rf.TimeTable([5, 6, DAYS], [0, 3, 0])))
roots = rf.Roots(0.4, rf.UniformDensity(30), rf.Feddes(0, -1, -400, -8000))

c = fem.Function(fem.functionspace(column.mesh, ("Lagrange", 1)), name="mucilage")  # g per g of water
exuded = fem.Constant(column.mesh, 0.0)  # g for each cm³ of water that the roots take
mucilage = rf.Equation(
    c,
    storage=lambda f: f.water_content * c,
    sink=lambda f: DECAY * f.water_content * c - exuded * f.uptake,
    unit="g/g",
)
model = rf.Richards(
    column,
    soil=rf.soil("sandy loam"),
    initial_head=-40,
    boundaries={"top": rain, "bottom": rf.FreeDrainage()},
    roots=roots,
    conductivity_factor=1 / (1 + 566 * (c**2 + 1e-12) ** 0.7),
    processes=[mucilage],
)

fig, (wetness, amount) = figure(1, 2, sharey=True)
rows = []
for rate in (0, 0.05) if QUICK else (0, 0.05, 0.2):
    exuded.value = rate
    result = model.run(DAYS, outputs=[6])
    summary, profile = result.summary, result.profiles.where(time=6)
    made = summary["equations"]["mucilage"]["storage_change"]
    totals = {f"{key} (cm)": summary[key] for key in ("transpiration", "runoff")}
    rows.append({"exuded (g/cm³)": rate, **totals, "mucilage left (g/cm²)": made})
    wetness.plot(profile["water_content"], profile["depth"], label=f"{rate} g/cm³")
    amount.plot(profile["mucilage"], profile["depth"])
table("mucilage", rows)
wetness.set(xlabel="Water content after the rain", ylabel="Depth (cm)", ylim=(80, 0))
wetness.legend(title="Exuded with the uptake")
amount.set(xlabel="Mucilage (g/g)")
save(fig, "mucilage")
