from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx

import rootfem as rf
from rootfem.geometry import box, column, slab

MATRIX = rf.VanGenuchten(theta_r=0.10526, theta_s=0.5, alpha=0.005, n=1.5, Ks=1.0526)
CRACKS = rf.VanGenuchten(theta_r=0, theta_s=0.5, alpha=0.1, n=2, Ks=2000)
W = 0.05


def cracked(exchange=0.012, domain=None, top=None, bottom=None, **more):
    given = {"soil": MATRIX, "macropores": rf.Macropores(fraction=W, law=CRACKS, exchange=exchange)}
    given |= {} if "initial_water_content" in more else {"initial_head": -300}
    boundaries = {"top": top or rf.Flux(20, macropore_share=1), "bottom": bottom or rf.FreeDrainage()}
    return rf.Richards(domain or column(60), boundaries=boundaries, **given | more)


@dataclass
class Bimodal:
    def water_content(self, h):
        return (1 - W) * MATRIX.water_content(h) + W * CRACKS.water_content(h)

    def conductivity(self, h):
        return (1 - W) * MATRIX.conductivity(h) + W * CRACKS.conductivity(h)


def test_the_flood_of_gerke_and_van_genuchten():
    """The figures are those of an independent solution."""
    top, probes = rf.Flux(50, macropore_share=1), {"a": 10, "b": 25, "c": 55}
    summary = cracked(top=top, initial_head=-1000, probes=probes).run(0.08).summary
    assert summary["macropores"]["storage_change"] == approx(0.6935, rel=0.01)
    contents = [one["water_content"] for one in summary["probes"].values()]
    assert contents == approx([0.4145, 0.3574, 0.2632], abs=0.003)


@pytest.mark.parametrize("top", [rf.Flux(20), rf.Head(-3), rf.Atmosphere(rf.Weather(rain=150))])
def test_a_fast_exchange_makes_one_bimodal_soil(top):
    common = {"initial_head": -300, "probes": {"a": 20, "b": 45}, "accuracy": 0.01}
    two = cracked(1e4, top=top, **common).run(0.5).summary
    boundaries = {"top": top, "bottom": rf.FreeDrainage()}
    one = rf.Richards(column(60), soil=Bimodal(), boundaries=boundaries, **common).run(0.5).summary
    assert two["outflow"] == approx(one["outflow"], rel=0.01, abs=0.02)
    assert two["probes"]["a"]["water_content"] == approx(one["probes"]["a"]["water_content"], abs=2e-3)


@pytest.mark.parametrize("top", [rf.Flux(0.8), rf.Head(-8)])
def test_no_exchange_makes_two_separate_columns(top):
    common = {"initial_head": -50, "accuracy": 0.005}
    boundaries = {"top": top, "bottom": rf.FreeDrainage()}
    two = cracked(0, top=top, **common).run(2).summary
    slow, fast = (
        rf.Richards(column(60), soil=law, boundaries=boundaries, **common).run(2).summary
        for law in (MATRIX, CRACKS)
    )
    for side in boundaries:
        assert two["macropores"]["outflow"][side] == approx(W * fast["outflow"][side], rel=0.01)
        whole = W * fast["outflow"][side] + (1 - W) * slow["outflow"][side]
        assert two["outflow"][side] == approx(whole, rel=0.01)


@pytest.mark.parametrize(
    "bottom",
    [
        rf.SeepageFace(),
        rf.WaterTable(50),
        rf.Aquifer(depth=55, resistance=5),
        rf.Drains(depth=50, spacing=500, equivalent_depth=10),
    ],
)
def test_the_macropores_own_balance_closes(bottom):
    top = rf.Atmosphere(rf.Weather(rain=rf.TimeTable([1, 3], [15, 0]), evaporation=0.3), max_ponding=0.5)
    roots, water = rf.Roots(0.4, rf.LinearDensity(30)), rf.Irrigation(times=[2], amount=2, duration=0.1)
    summary = cracked(top=top, bottom=bottom, roots=roots, irrigation=water).run(3).summary
    own = summary["macropores"]
    assert own["outflow"]["top"] < -3 and own["outflow"]["bottom"] > 1
    assert own["storage_change"] + own["exchange"] + sum(own["outflow"].values()) == approx(0, abs=0.01)
    assert summary["transpiration"] == approx(1.2)


@pytest.mark.parametrize("share", [0, None, 1])
def test_rain_runs_off_only_once_both_domains_are_full(share):
    top = rf.Atmosphere(rf.Weather(rain=150), macropore_share=share)
    rates = cracked(top=top, initial_head=rf.Steady()).run(0.1).series
    assert rates["infiltration_rate"][-1] == approx(Bimodal().conductivity(0.0), rel=2e-3)
    assert cracked(top=replace(top, weather=rf.Weather(rain=60))).run(1).summary["runoff"] == 0


@pytest.mark.parametrize("domain", [slab(10, 60), box(10, 10, 60, cells=(2, 2, 60))])
def test_other_shapes_agree_with_a_column(domain):
    solutes = {"tracer": rf.Solute(dispersivity=2)}
    top = rf.Flux(20, macropore_share=1, concentration={"tracer": 1})
    one, other = (cracked(domain=d, top=top, solutes=solutes).run(0.5).summary for d in (column(60), domain))
    assert other["macropores"]["exchange"] / domain.plan_area == approx(
        one["macropores"]["exchange"], rel=0.02
    )
    leached = [s["solutes"]["tracer"]["outflow"]["bottom"] for s in (one, other)]
    assert leached[1] / domain.plan_area == approx(leached[0], rel=0.04)


def test_macropores_that_end_in_a_layer_fill_up_and_a_tracer_stays_uniform():
    result = cracked(
        domain=column(60, layers={"top soil": 30, "pan": 60}),
        macropores={"top soil": rf.Macropores(fraction=W, law=CRACKS, exchange=1e-3)},
        still_water={"pan": rf.StillWater(theta_r=0, theta_s=0.1, rate=1)},
        top=rf.Atmosphere(rf.Weather(rain=30), concentration={"tracer": 2}),
        solutes={"tracer": rf.Solute(dispersivity=1, diffusion=1, initial=2)},
        probes={"full": 25, "none": 45},
    ).run(1)
    summary = result.summary
    assert summary["runoff"] > 15 and summary["macropores"]["outflow"]["bottom"] == approx(0, abs=1e-12)
    assert [one["macropore_water_content"] for one in summary["probes"].values()] == approx([0.5, 0])
    tracer = summary["solutes"]["tracer"]
    assert [tracer["min_concentration"], tracer["max_concentration"]] == approx([2, 2], rel=1e-6)


def test_an_initial_water_content_is_the_whole_soils():
    still = rf.StillWater(theta_r=0.02, theta_s=0.1, rate=1)
    series = cracked(initial_water_content=0.45, still_water=still, probes={"a": 30}).run(0.01).series
    assert series["probes.a.water_content"][0] == approx(0.45, abs=1e-5)
    assert series["probes.a.macropore_head"][0] == approx(series["probes.a.head"][0])


def test_a_steady_start_stays_steady():
    summary = cracked(1e-4, initial_head=rf.Steady()).run(5).summary
    assert [summary["storage_change"], summary["macropores"]["storage_change"]] == approx([0, 0], abs=1e-4)
    assert summary["macropores"]["outflow"]["bottom"] > 90


def test_a_solute_diffuses_between_the_domains_at_first_order():
    """At rest and saturated, the difference in concentration decays as exp(-rate (1/θ1 + 1/θ2) t)."""
    still = rf.StillWater(theta_r=0, theta_s=0.2, rate=1, a=2)
    by_diffusion = 3 / 2**2 * 0.3 * 0.2 ** (4 / 3)
    for given, rate in ({"exchange_rate": 0.05}, 0.05), ({"diffusion": 0.3}, by_diffusion):
        salt = rf.Solute(dispersivity=1, initial=0, initial_immobile=1, **given)
        model = rf.Richards(
            column(10),
            soil=MATRIX,
            still_water=still,
            initial_head=rf.WaterTable(0),
            solutes={"salt": salt},
            probes={"a": 5},
        )
        at = model.run(3).summary["probes"]["a"]
        assert at["salt_in_still_water"] - at["salt"] == approx(np.exp(-3 * rate * (2 + 5)), rel=5e-3)
        assert 0.2 * at["salt_in_still_water"] + 0.5 * at["salt"] == approx(0.2, rel=1e-4)


def test_without_exchange_a_solute_moves_in_each_domain_as_in_its_own_column():
    given = {"solutes": {"s": rf.Solute(dispersivity=2, Kd=0.2, decay=0.1)}, "bulk_density": 1.5}
    given |= {"initial_head": -20, "probes": {"a": 3}, "accuracy": 0.01}
    boundaries = {"top": rf.Head(-20, concentration={"s": 1}), "bottom": rf.FreeDrainage()}
    two = cracked(0, top=boundaries["top"], **given).run(2).summary
    slow, fast = (
        rf.Richards(column(60), soil=law, boundaries=boundaries, **given).run(2).summary
        for law in (MATRIX, CRACKS)
    )
    assert two["probes"]["a"]["s"] == approx(slow["probes"]["a"]["s"], abs=5e-3)
    assert two["probes"]["a"]["s_in_macropores"] == approx(fast["probes"]["a"]["s"], abs=5e-3)
    bypassed = two["solutes"]["s"]["macropores"]["outflow"]["bottom"]
    assert bypassed == approx(W * fast["solutes"]["s"]["outflow"]["bottom"], rel=0.02)


def test_still_water_soaks_up_a_flood():
    """The figures are those of an independent solution."""
    model = rf.Richards(
        column(60),
        soil=rf.VanGenuchten(theta_r=0, theta_s=0.2, alpha=0.041, n=1.964, Ks=62),
        still_water=rf.StillWater(theta_r=0.15, theta_s=0.3, rate=2),
        initial_head=-150,
        boundaries={"top": rf.Flux(10), "bottom": rf.FreeDrainage()},
        probes={"a": 5, "b": 20, "c": 55},
    )
    contents = [one["water_content"] for one in model.run(0.5).summary["probes"].values()]
    assert contents == approx([0.4249, 0.3671, 0.2099], abs=0.002)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fraction": 5}, "not percent"),
        ({"fraction": 0}, "between 0 and 1"),
        ({"exchange": None}, "exchange: is missing"),
        ({"exchange": None, "a": 1}, "Ka: is missing"),
        ({"a": 1}, "cannot be combined"),
    ],
)
def test_bad_macropores_are_refused(change, words):
    with pytest.raises(rf.InputError, match=words):
        rf.Macropores(**{"fraction": W, "law": CRACKS, "exchange": 1} | change)


def test_what_does_not_fit_is_named():
    with pytest.warns(rf.RootfemWarning, match="conduct less than their matrix"):
        cracked(soil=replace(MATRIX, Ks=3000))
    with pytest.raises(rf.InputError, match="macropore_share: needs a soil that has macropores"):
        cracked(macropores=None)
    with pytest.raises(rf.InputError, match="heat: is for one pore domain"):
        cracked(heat=rf.Heat(initial=10))
    with pytest.raises(rf.InputError, match="over 1"):
        cracked(still_water=rf.StillWater(theta_r=0, theta_s=0.6, rate=1))
