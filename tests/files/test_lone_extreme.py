"""A table of weather that has the day's lowest temperature or its highest, and no other."""

import pytest

import rootfem as rf


def read(tmp_path, heading, value, **more):
    path = tmp_path / "weather.csv"
    path.write_text(
        f"date,rain (mm),evaporation (mm),{heading}\n2021-01-13,5,1,15\n2021-01-14,5,1,{value}\n", "utf-8"
    )
    return rf.read_weather(path, **more)


@pytest.mark.parametrize(
    ("heading", "name"), [("Tmin (°C)", "min_temperature"), ("Tmax (°C)", "max_temperature")]
)
def test_it_is_refused_only_if_it_may_snow(tmp_path, heading, name):
    assert read(tmp_path, heading, 12).temperature is None
    with pytest.raises(rf.InputError, match=f"has a {name} at which it may snow"):
        read(tmp_path, heading, -3)
    assert read(tmp_path, heading, -3, columns={name: ""}).rain(0.5) == 0.5
