"""What a weather station measures: the names and units of its columns, and the values that can occur."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rootfem.files.tables.headers import Column, key, unscaled
from rootfem.files.tables.series import Series
from rootfem.files.tables.sheets import refuse
from rootfem.files.tables.totals import row_by_row
from rootfem.files.units import degree_scale
from rootfem.physics.heat.temperature import in_kelvins
from rootfem.tabular import Array


@dataclass(frozen=True)
class Scale:
    """A value is size × (number + shift), and a `total` is also divided by the row's length in days."""

    size: float
    shift: float = 0.0
    total: bool = False


def _scales(**spellings: Scale) -> Callable[[str], Scale | None]:
    return {name: scale for names, scale in spellings.items() for name in names.split("_")}.get


_PRESSURE = _scales(kpa=Scale(1), hpa_mb_mbar=Scale(0.1), pa=Scale(1e-3))
_SHARE = _scales(percent_pct=Scale(1), fraction=Scale(100))
_SPEED = _scales(
    ms_mps_msec_meterssecond_metressecond=Scale(1),
    kmh_kmhr_kph_kilometershour=Scale(1 / 3.6),
    kmd_kmday=Scale(1 / 86.4),
    mph_mih_mileshour=Scale(0.44704),
    mid_milesday=Scale(0.44704 / 24),
    kn_kt_kts_knots=Scale(1852 / 3600),
)
_DURATION = _scales(
    h_hr_hrs_hour_hours_hd_hday=Scale(1 / 24, total=True),
    min_minutes=Scale(1 / 1440, total=True),
    s_sec_seconds=Scale(1 / 86400, total=True),
)
_MEGAJOULES = {"mj": 1, "kj": 1e-3, "j": 1e-6, "kwh": 3.6, "kwhr": 3.6, "wh": 3.6e-3, "cal": 4.184e-6}


def _degrees(unit: str) -> Scale | None:
    return Scale(*scale) if (scale := degree_scale(unit)) else None


def _energy(unit: str) -> Scale | None:
    if unit in ("wm2", "kwm2"):
        return Scale(0.0864 if unit == "wm2" else 86.4)
    unit = re.sub("^(langleys?|ly)", "calcm2", unit)
    match = re.fullmatch(rf"({'|'.join(_MEGAJOULES)})(c?m2)?(d|day|h|hr|hour)?", unit)
    if match is None:
        return None
    size = _MEGAJOULES[match[1]] * (1e4 if match[2] == "cm2" else 1)
    return Scale(size * (24 if (match[3] or "").startswith("h") else 1), total=not match[3])


@dataclass(frozen=True)
class Instrument:
    names: str
    symbols: str
    units: Callable[[str], Scale | None]
    unit: str
    """That of its values, and of a column with none."""
    least: float
    most: float
    slack: float = 0.0
    """How far a sound sensor may stray beyond those."""

    def scale(self, unit: str) -> Scale | None:
        factor, unit = unscaled(unit)
        unit = unicodedata.normalize("NFKC", unit).lower().replace("%", "percent")
        scale = self.units(re.sub(r"\bper\b|[-−–]1(?!\d)|[\W_]", "", unit))
        return scale and replace(scale, size=scale.size * factor, shift=scale.shift / factor)

    @property
    def column(self) -> Column:
        names, symbols = tuple(self.names.split()), tuple(self.symbols.split())
        return Column(synonyms=names, symbols=symbols, required=False, at_least=self.least, knows=self.scale)


def _extreme(end: str, *names: str) -> str:
    words = (end, f"{end}imum")
    return " ".join(f"{word}_{name} {name}_{word}" for word in words for name in names)


_HEAT = ("T", "temp", "temperature", "air_temperature", "air_temp", "Tair", "temperature_2m", "T2M")
_WET = ("RH", "humidity", "relative_humidity", "rel_hum", "relative_humidity_2m")
_WINDS = " ".join(
    f"{name}{height}"
    for name in ("wind", "wind_speed", "mean_wind_speed", "WS")
    for height in ("", "_2m", "_3m", "_10m", "_at_2m", "_at_3m", "_at_10m", "_10m_mean")
)
_EASTWARD = "u u10 wind_u u_component_of_wind_10m"
INSTRUMENTS = {
    "max_temperature": Instrument(f"{_extreme('max', *_HEAT)} tasmax tmmx", "TX", _degrees, "°C", -90, 60),
    "min_temperature": Instrument(f"{_extreme('min', *_HEAT)} tasmin tmmn", "TN", _degrees, "°C", -90, 60),
    "temperature": Instrument(
        "air_temperature mean_temperature temperature_mean temperature_2m T2M Tmean Tavg Tair air_temp AirTC "
        "mean_temp",
        "temp T Ta TG tas", _degrees, "°C", -90, 60,
    ),
    "vapour_pressure": Instrument(
        "vapor_pressure actual_vapour_pressure actual_vapor_pressure",
        "ea vp vap vapr", _PRESSURE, "kPa", 0, 10
    ),
    "dew_point": Instrument(
        "dew_point_temperature dew_point_2m Tdew T2MDEW dewp", "Td", _degrees, "°C", -90, 40
    ),
    "max_humidity": Instrument(_extreme("max", *_WET), "", _SHARE, "%", 0, 100, 10),
    "min_humidity": Instrument(_extreme("min", *_WET), "", _SHARE, "%", 0, 100, 10),
    "vapour_pressure_deficit": Instrument("vapor_pressure_deficit VPD", "", _PRESSURE, "kPa", 0, 15, 0.1),
    "humidity": Instrument(
        "relative_humidity mean_relative_humidity relative_humidity_2m RH2M RHmean RHavg rhum relhum",
        "RH hurs", _SHARE, "%", 0, 100, 10,
    ),
    "radiation": Instrument(
        "solar_radiation global_radiation shortwave_radiation shortwave_radiation_sum solar_rad solar "
        "irradiance srad radn Globalstrahlung ALLSKY_SFC_SW_DWN globrad irrad sol_rad solar_exposure",
        "Rs Rg rad GHI rsds SW_in", _energy, "MJ/m²/d", 0, 130, 2,
    ),
    "sunshine": Instrument(
        "sunshine_hours sunshine_duration hours_of_sunshine sun_hours",
        "sun ssd", _DURATION, "d/d", 0, 1, 0.01
    ),
    "day_length": Instrument("dayl", "", _DURATION, "d/d", 0, 1, 0.01),
    "wind": Instrument(
        f"{_WINDS} wind_run wind_speed_mean wndsp", f"u2 uz {_EASTWARD}", _SPEED, "m/s", 0, 60
    ),
    "northward_wind": Instrument("v10 wind_v v_component_of_wind_10m", "v", _SPEED, "m/s", -60, 60),
}  # fmt: skip


def unit_of(series: Series, name: str) -> str:
    """The column's own unit, or else the one that its values show. Where they cannot, it is refused."""
    cells, spans, instrument = series.cells, series.spans, INSTRUMENTS[name]
    if unit := cells.units[name]:
        return unit
    values = cells.bare_readings(name).values
    own = f"{series.units.length}/{series.units.time}"
    if name == "wind" and series.units.stated and instrument.scale(own) and not cells.layout.doubt:
        return own
    if cells.layout.doubt or name in ("wind", "vapour_pressure_deficit"):
        choices = (
            ("m/s", "km/h") if name == "wind" else ("°C", "°F") if "°" in instrument.unit else ("kPa", "hPa")
        )
        raise series.no_unit(name, cells.layout.doubt or "its values fit several", *choices)
    if name == "radiation" and spans is not None and np.median(spans) < 0.99:
        return "W/m²"
    if instrument.units is _SHARE and not np.any(values > 1.1):
        return "fraction"
    if instrument.units is _degrees and in_kelvins(values):
        return "K"
    return "h" if instrument.units is _DURATION else instrument.unit


def measured(series: Series, name: str, optional: bool) -> Array:
    """A column in the units of `physics.evapotranspiration`."""
    cells, instrument, unit, spans = series.cells, INSTRUMENTS[name], unit_of(series, name), series.spans
    scale = instrument.scale("fraction" if unit == "-" else unit)
    if scale is None:
        like = "h" if name == "sunshine" else instrument.unit
        cause = f"{cells.titles[name]!r} cannot be in {unit[:40]!r}: it needs a unit like {like}."
        raise refuse(cells.path, cells.header_row, cause)
    found = cells.bare_readings(name).without(cells.misshapen(), "")
    eastward = name == "wind" and any(
        key(cells.titles[name]) == key(one + own) for one in _EASTWARD.split() for own in ("", unit)
    )
    if eastward and "northward_wind" in cells:
        found = replace(found, values=np.hypot(found.values, cells.bare_readings("northward_wind").values))
    values = scale.size * (found.values + scale.shift) / (spans if scale.total and spans is not None else 1)
    found = replace(found, values=values)
    if name == "radiation":
        found = row_by_row(cells, series.line, name, found, scale.total, 45)
    least, most = instrument.least - instrument.slack, instrument.most + instrument.slack
    beyond = (found.values < least) | (found.values > most)
    found = replace(found, values=np.clip(found.values, instrument.least, instrument.most))
    return series.along(found.without(beyond, f"that is impossible in {unit}"), optional=optional)
