"""Heat and frost against exact solutions, and with the other processes."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import erf, erfc
from support.cases import column as case
from support.meshes import refused, scattered

import rootfem as rf
from rootfem.case import read_case
from rootfem.geometry import column

pytestmark = pytest.mark.filterwarnings("ignore:soil.Ks is")
CW, LOAM = 4.18e6, rf.soil("loam")
TIGHT = {"alpha": 0.02, "Ks": 1e-7, "theta_r": 0.0, "theta_s": 0.4}


def closed(result):
    assert max(result.summary["balance_error"], result.summary["heat"]["balance_error"]) < 1e-6
    return result.summary


def read(summary, key="temperature"):
    return [probe[key] for probe in summary["probes"].values()]


def diffusivity(conductivity, water, ice=0.0):
    """In cm²/d, at a porosity of 0.4."""
    return conductivity / (1.92e6 * 0.6 + CW * water + 2.1e6 * ice) * 8.64e8


@pytest.mark.parametrize("inflow", [0.0, 15.0])
def test_a_daily_wave_is_damped_and_carried_as_stallman_found(inflow):
    soil = rf.Gardner(**TIGHT | {"Ks": 2 * inflow or 1e-7}, thermal_conductivity=1.1)
    head, depths = np.log(0.5) / 0.02, np.array([4.0, 12.0, 25.0])
    spread = diffusivity(1.1, 0.2)
    speed = inflow * CW / (1.92e6 * 0.6 + CW * 0.2)
    rate = (speed - np.sqrt(speed**2 + 8j * np.pi * spread)) / (2 * spread)
    result = rf.Richards(
        column(150),
        soil=soil,
        initial_head=head,
        boundaries={
            "top": rf.Flux(inflow, temperature=rf.Wave(mean=15, amplitude=8, period=1)),
            "bottom": rf.FreeDrainage(),
        },
        heat=rf.Heat(initial=lambda x: 15 + 8 * np.exp(-rate * x[-1]).real),
        probes=dict(zip("abc", depths, strict=True)),
    ).run(1.3)
    assert read(closed(result)) == approx(15 + 8 * np.exp(rate * depths + 2.6j * np.pi).real, abs=0.08)


@pytest.mark.filterwarnings("ignore:The mesh")
@pytest.mark.parametrize("sizes", [(60, 200), (60, 60, 200)])
def test_steady_seepage_bends_the_profile_on_scattered_meshes(sizes):
    domain = scattered(*sizes, cells=(*[3] * (len(sizes) - 1), 16))
    depths, peclet = np.array([50.0, 100, 150]), CW * 2 / 8.64e6 * 2 / 1.2
    result = rf.Richards(
        domain,
        soil=rf.Gardner(alpha=0.02, Ks=4, thermal_conductivity=1.2),
        initial_head=-30,
        boundaries={"top": rf.Flux(2, temperature=20), "bottom": rf.FreeDrainage(temperature=10)},
        heat=rf.Heat(),
        probes={name: (*[30] * (len(sizes) - 1), depth) for name, depth in zip("abc", depths, strict=True)},
    ).steady()
    assert read(closed(result)) == approx(
        20 - 10 * np.expm1(peclet * depths / 200) / np.expm1(peclet), abs=0.05
    )


@pytest.mark.filterwarnings("ignore:The mesh")
@pytest.mark.parametrize(("sizes", "cells", "seed"), [((300, 60), 6, 4), ((200, 100, 50), 4, 2)])
def test_a_strong_inflow_of_no_given_temperature_makes_no_heat_on_obtuse_cells(sizes, cells, seed):
    result = rf.Richards(
        scattered(*sizes, cells=cells, seed=seed),
        soil=rf.Gardner(alpha=0.02, Ks=3000),
        initial_head=0,
        boundaries={"left": rf.Head(100), "bottom": rf.Head(0), "top": rf.Flux(0, temperature=15)},
        heat=rf.Heat(initial=rf.DepthProfile([0, sizes[-1]], [15, 5])),
        accuracy=False,
    ).run(20, [])
    heat = closed(result)["heat"]
    assert (heat["min_temperature"], heat["max_temperature"]) == approx((5, 15), abs=0.05)


@pytest.mark.filterwarnings("ignore:The mesh")
def test_a_uniform_temperature_stays_so_under_rain_and_roots():
    result = rf.Richards(
        scattered(40, 60),
        soil=LOAM,
        initial_head=-300,
        boundaries={
            "top": rf.Atmosphere(
                rf.Weather(rain=rf.TimeTable([1, 3], [8, 0]), evaporation=0.3, temperature=12)
            )
        },
        roots=rf.Roots(0.4, rf.LinearDensity(40)),
        heat=rf.Heat(initial=12),
    ).run(3)
    heat = closed(result)["heat"]
    assert (heat["min_temperature"], heat["max_temperature"]) == approx((12, 12), abs=1e-6)
    assert "Johansen" in heat["conductivity_method"]


def test_the_frost_goes_down_as_in_neumanns_solution():
    water, cold, warm, days = 0.4 * np.exp(-0.4), 7.0, 3.0, 12.0
    frozen, thawed = diffusivity(1.8, 0, water), diffusivity(1.2, water)

    def excess(k):  # the front is at 2 k √t, and both sides are in W/m² √d
        out = 1.8 * cold * np.exp(-(k**2) / frozen) / (erf(k / frozen**0.5) * (np.pi * frozen) ** 0.5)
        into = 1.2 * warm * np.exp(-(k**2) / thawed) / (erfc(k / thawed**0.5) * (np.pi * thawed) ** 0.5)
        return 100 * (out - into) - 334e6 * water * k / 8.64e6

    k = brentq(excess, 0.1, 50)
    result = rf.Richards(
        column(600),
        soil=rf.Gardner(**TIGHT, thermal_conductivity=1.2, frozen_conductivity=1.8),
        initial_head=-20,
        boundaries={"top": rf.Flux(0, temperature=-cold)},
        heat=rf.Heat(initial=warm),
        probes={"a": 15},
    ).run(days)
    summary = closed(result)
    assert summary["frost_depth"] == approx(2 * k * days**0.5, rel=0.05)
    assert read(summary) == approx(
        [cold * (erf(7.5 / (frozen * days) ** 0.5) / erf(k / frozen**0.5) - 1)], abs=0.1
    )
    assert read(summary, "ice") == approx([water], rel=1e-3)


def frozen_column(soil=LOAM, top=None, **more):
    given = {"heat": rf.Heat(initial=3), "probes": {"top": 2, "low": 17}} | more
    top = top or rf.Flux(0, temperature=-6, heat_transfer=28)
    return rf.Richards(column(20), soil=soil, initial_head=-100, boundaries={"top": top}, **given)


@pytest.mark.parametrize("texture", ["sandy loam", "loam", "silt"])
def test_the_front_draws_water_up_and_leaves_the_liquid_at_clapeyrons_head(texture):
    soil = rf.soil(texture)
    top, low = closed(frozen_column(soil).run(0.7))["probes"].values()
    assert soil.theta_s >= top["total_water_content"] > low["total_water_content"]
    assert top["head"] == approx(12460 * top["temperature"], rel=0.02)
    assert top["water_content"] == approx(soil.water_content(top["head"]), rel=0.01)
    assert top["ice"] + top["water_content"] == approx(top["total_water_content"])


def test_frozen_ground_sheds_the_rain_that_thawed_ground_takes():
    weather = rf.Weather(rain=rf.TimeTable([3, 3.2], [0, 8]), temperature=rf.TimeTable([3, 3.2], [-8, 1]))
    shed = [
        closed(
            frozen_column(
                top=rf.Atmosphere(weather), heat=rf.Heat(initial=1, frost=frost), accuracy=False
            ).run(3.2)
        )["runoff"]
        for frost in (True, False)
    ]
    assert shed[0] > 0.8 and shed[1] == 0


def test_a_frozen_run_resumes_as_if_it_had_not_stopped():
    weather = rf.Weather(rain=0.3, temperature=rf.Wave(mean=-2, amplitude=6, period=2))
    whole = frozen_column(top=rf.Atmosphere(weather)).run(2, [1]).summary
    saved = next(
        s.checkpoint() for s in frozen_column(top=rf.Atmosphere(weather)).steps(2, [1]) if s.time == 1
    )
    *_, last = frozen_column(top=rf.Atmosphere(weather)).steps(2, [1], restart=saved)
    again = last.summary()
    assert again["snow"] == approx(whole["snow"])
    assert read(again, "ice") == approx(read(whole, "ice"), abs=1e-4)
    assert again["heat"]["outflow"] == approx(whole["heat"]["outflow"], rel=1e-3)
    assert again["heat"]["balance_error"] < 1e-6


def test_cold_water_flows_more_slowly_if_asked():
    def flow(temperature, **options):
        ends = {"top": rf.Head(10, temperature=temperature), "bottom": rf.Head(0)}
        heat = rf.Heat(initial=temperature, **options)
        return rf.Richards(column(10), soil=LOAM, initial_head=0, boundaries=ends, heat=heat).run(1).summary

    assert flow(5)["outflow"]["bottom"] == approx(2 * LOAM.Ks)
    # The viscosity of water is 1.002 mPa s at 20 °C, and 1.518 at 5 °C.
    assert flow(5, viscosity=True)["outflow"]["bottom"] == approx(2 * LOAM.Ks * 1.002 / 1.518, rel=0.01)


def test_decay_follows_the_temperature_by_its_q10():
    solutes = {"x": rf.Solute(dispersivity=1, initial=1, decay=0.5, q10=2.5)}
    model = frozen_column(
        rf.Gardner(**TIGHT), rf.Flux(0, temperature=10), heat=rf.Heat(initial=10), solutes=solutes
    )
    assert read(model.run(3).summary, "x") == approx([np.exp(-1.5 / 2.5)] * 2, rel=2e-3)


def test_a_conductivity_is_found_from_measured_temperatures(tmp_path):
    warmed = case(
        heat={"initial": 5},
        roots=None,
        soil__thermal_conductivity=1.4,
        boundary__top={"type": "sealed", "temperature": 20},
        time={"end": 1, "output_interval": 0.1},
    )
    series = rf.run_case(warmed, "truth", report=False).series
    rows = zip(series["time"], 32 + 1.8 * series["probes.middle.temperature"], strict=True)
    (tmp_path / "t.csv").write_text("time (d),25 cm (°F)\n" + "".join(f"{t},{f}\n" for t, f in rows), "utf-8")
    warmed["soil"]["thermal_conductivity"] = 0.6
    warmed["observations"] = {"t": {"file": "t.csv", "quantity": "temperature"}}
    warmed["fit"] = {"soil.thermal_conductivity": {"min": 0.2, "max": 3}}
    found = rf.fit(warmed, "fit").summary["fit"]["soil.thermal_conductivity"]
    assert found["value"] == approx(1.4, rel=0.01)
    page = (tmp_path / "fit" / "report.html").read_text("utf-8")
    assert "Heat and frost" in page and "Temperature in depth and time" in page


@pytest.mark.parametrize("written", [10, "10 °C", "50 °F", "283.15 K", "50 degF"])
def test_a_temperature_is_converted(written):
    assert read_case(case(heat={"initial": written})).schema.argument("heat").initial == approx(10)


@pytest.mark.parametrize(
    ("written", "cause"), [(283, "in K"), (75, "in °F"), (-120, "from -90"), ("5 cm", "cm")]
)
def test_a_temperature_out_of_range_is_refused(written, cause):
    with refused("heat.initial", cause):
        read_case(case(heat={"initial": written}))


def test_a_boundarys_temperature_needs_heat():
    with refused("boundaries.top.heat_transfer", "without `heat`"):
        frozen_column(heat=None)


def test_rain_on_thawing_clay_passes_a_full_frozen_layer():
    """K is steep near saturation here, which once stopped the solver at the layer's foot."""
    air = rf.TimeTable([4, 9], [-5, 4])
    weather = rf.Weather(rain=rf.TimeTable([4, 9], [0, 2]), temperature=air)
    result = rf.Richards(
        column(100),
        soil=rf.VanGenuchten(theta_r=0.07, theta_s=0.4, alpha=0.015, n=1.17, Ks=16),
        initial_head=-40,
        boundaries={"top": rf.Atmosphere(weather), "bottom": rf.FreeDrainage()},
        heat=rf.Heat(initial=2),
        accuracy=False,
    ).run(9)
    assert closed(result)["runoff"] > 5
