"""How much nitrate leaches in a season, and does splitting the fertiliser help?

180 kg/ha of nitrogen go on as ammonium, in one dose before the crop or in three as it grows. Ammonium sorbs,
and turns into nitrate with a half-life of a week. The roots take nitrate with their water. The soil makes and
loses no nitrogen otherwise. The weather is the made-up daily table of the packaged example "season".

    python demos/how_much_nitrate_leaches_in_a_season.py [--quick]      (or under mpirun -n 2)
"""

from importlib.resources import files

import numpy as np
from common import ALONE, QUICK, figure, save, spread, table

import rootfem as rf

weather = rf.read_weather(files("rootfem") / "examples" / "weather.csv")
DOSES = {"one dose": [60], "three doses": [110, 140, 170]}


def solve(case):
    texture, doses = case.split(", ")
    fertiliser = rf.Application(DOSES[doses], 180 / len(DOSES[doses]), unit="kg/ha", depth=10)
    shared = {"unit": "mg N/L", "dispersivity": 5, "diffusion": 1.6}
    model = rf.Richards(
        rf.geometry.column(depth=100, comm=ALONE),
        soil=rf.soil(texture),
        bulk_density=1.45,
        initial_head=-100,
        boundaries={"top": rf.Atmosphere(weather), "bottom": rf.FreeDrainage()},
        roots=rf.Roots(weather.transpiration, rf.LinearDensity(depth=60), rf.Feddes(-10, -25, -400, -8000)),
        solutes={
            "ammonium": rf.Solute(Kd=3.5, decay=np.log(2) / 7, applications=fertiliser, **shared),
            "nitrate": rf.Solute(parent="ammonium", passive_uptake=np.inf, **shared),
        },
    )
    return model.run(until=365, outputs=range(366))


def in_kg_per_ha(result, key):
    """A line of both solutes' balances, so far."""
    solutes = result.summary["solutes"]
    return sum(result.series[f"solutes.{name}.{key}"] * own["to_kg_per_ha"] for name, own in solutes.items())


textures = ["sandy loam"] if QUICK else ["sandy loam", "clay loam"]
results = spread(solve, [f"{texture}, {doses}" for texture in textures for doses in DOSES])
FATES = {"taken up": "uptake", "leached": "outflow.bottom", "ran off": "runoff", "left": "storage_change"}
rows = [
    {"case": case} | {f"{fate} (kg/ha)": in_kg_per_ha(result, key)[-1] for fate, key in FATES.items()}
    for case, result in results.items()
]
table("nitrogen", rows)

fig, axes = figure(2, len(results), size=(3.7, 3.2), sharex=True, sharey="row")
for (top, bottom), (case, result) in zip(axes.T, results.items(), strict=True):
    for fate, key in FATES.items():
        top.plot(result.series["time"], in_kg_per_ha(result, key), label=fate)
    top.set(title=case.capitalize())
    depths = result.profiles.where(time=0)["depth"]
    nitrate = result.profiles["nitrate"].reshape(-1, len(depths)).T
    image = bottom.pcolormesh(range(366), depths, nitrate, vmin=0, vmax=300, cmap="YlOrBr")
    bottom.set(xlabel="Time (d)", ylim=(100, 0))
axes[0, 0].set(ylabel="Nitrogen (kg/ha)")
axes[1, 0].set(ylabel="Depth (cm)")
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
fig.colorbar(image, ax=axes[1], label="Nitrate (mg N/L)", extend="max")
save(fig, "nitrogen")
