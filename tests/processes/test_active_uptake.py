"""Active uptake by the rule of Šimůnek and Hopmans (2009), in soil that is too short of time to change."""

import pytest
from pytest import approx

import rootfem as rf


@pytest.mark.parametrize(
    ("options", "rate"),
    [
        ({}, 0.1 + 0.5),
        ({"min_concentration": 0.5}, 0.1 + 1 / 3),
        ({"includes_passive": True}, 0.1 + 0.9 * 0.5),
        ({"compensation": 0.8}, 0.1 + 0.5 / 0.8),
        ({"compensation": 0.2}, 0.1 + 1),
        ({"water_stress": True}, 0.1 + 0.5 * 0.5),
    ],
)
def test_the_first_rate_of_uptake(options, rate):
    """The roots get half of their demand for water."""
    nitrate = rf.Solute(
        dispersivity=1, initial=1, passive_uptake=5, active_uptake=rf.ActiveUptake(1, 1, **options)
    )
    roots = rf.Roots(0.2, rf.UniformDensity(100), rf.SShaped(h50=-100, p=3))
    model = rf.Richards(
        rf.geometry.column(100), soil=rf.soil("loam"), initial_head=-100, roots=roots, solutes={"n": nitrate}
    )
    assert model.run(0.01).summary["solutes"]["n"]["uptake"] == approx(0.01 * rate, rel=5e-3)
