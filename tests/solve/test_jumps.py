"""Steps under forcing that jumps."""

import numpy as np
from pytest import approx

import rootfem as rf

DAYS = np.arange(1.0, 21)
RANDOM = np.random.default_rng(0)
RAIN, DRYING, DEMAND = (rf.TimeTable(DAYS, most * RANDOM.random(20) ** 3) for most in (2, 0.3, 0.5))


class Opaque:
    """A table that does not let on that it holds between its jumps."""

    def __init__(self, table):
        self.breaks, self._table = table.breaks, table

    def __call__(self, time):
        return self._table(time)


def season(roots, rain=0.0, evaporation=0.0, **more):
    return rf.Richards(
        rf.geometry.column(100, refine=1.0),
        soil=rf.soil("loam"),
        initial_head=-100,
        boundaries={"top": rf.Atmosphere(rf.Weather(rain=rain, evaporation=evaporation))},
        roots=roots,
        **more,
    ).run(20, [])


def test_forcing_that_is_held_gives_what_it_does_when_it_is_asked_at_every_stage():
    held, asked = (
        season(rf.Roots(given(DEMAND), rf.LinearDensity(40)), given(RAIN), given(DRYING)).summary
        for given in (lambda table: table, Opaque)
    )
    assert held["rain"] == approx(RAIN.values.sum())
    for key in ("steps", "evaporation", "potential_evaporation", "transpiration", "potential_transpiration"):
        assert held[key] == approx(asked[key], rel=1e-12)


def test_a_root_head_that_follows_a_jump_of_the_demand_costs_no_steps():
    density = rf.DepthProfile([0, 40], [1, 0])
    roots = rf.HydraulicRoots(DEMAND, length_density=density, radius=0.03, limit_head=-15000)
    hydraulic, sink = season(roots).summary, season(rf.Roots(DEMAND, rf.LinearDensity(40))).summary
    assert hydraulic["transpiration"] == approx(DEMAND.values.sum(), rel=1e-4)
    assert hydraulic["steps"] < 2 * sink["steps"]
