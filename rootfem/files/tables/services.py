"""The layouts of weather services, loggers and crop models.

They are recognised by their headers, and read as they are downloaded. A unit in the file, or in `columns`,
wins over those here. Each is an entry in `rootfem/files/tables/services.toml`.

- **NASA POWER, daily and hourly CSV.** Units are in the header block. An hour's time is its start. The site
  is in the file.
- **Open-Meteo CSV.** Precipitation is preferred to the sum of rain, showers and a seventh of the snowfall.
  The day's highest wind is not used. Of several tables in a file, one is read. The site is in the file.
- **NOAA GHCN-Daily, with a column for each element.** The units are tenths, inches and °F, or mm and °C. They
  are told apart by their decimals and range, and refused if in doubt. A total of several days (MDPR, DAPR) is
  spread over them. A value that failed NOAA's checks is missing. The site is in the file, if it has those
  columns. The wind is at 10 m.
- **KNMI, daily and hourly.** Values are in tenths. RH is rain, and −1 a trace. EV24, where present, is
  Makkink's evapotranspiration. The site is in the file, if it lists the station. The wind is at 10 m. Times
  are in UTC.
- **DWD, unzipped.** The columns are RSK, TXK, TNK, VPM, SDK and FM, or the finer products' names. Give the
  site. The wind is at 10 m. Times are in UTC.
- **ERA5 and ERA5-Land, as CSV.** It has `tp` in m, `t2m` and `d2m` in K, `ssrd` in J/m², `u10` and `v10`.
  ERA5-Land's totals add up through each day. `e` and `pev` are not used. The site is in the file, without the
  elevation. The wind is at 10 m. Times are in UTC.
- **Daymet.** `srad` is the mean over the hours of daylight. Leap years lack 31 December, which is filled as a
  gap is. The site is in the file.
- **Canada, daily.** Total precipitation is preferred to total rain. The site is in the file.
- **INMET, hourly.** These are Brazil's automatic stations. The site is in the file, without the wind's
  height. Times are in UTC.
- **Campbell loggers (TOA5).** There are rows of units and of processing, and names such as `Rain_mm_Tot`.
  Every row, daily ones too, ends at its time. Give the site, with the wind's height.
- **APSIM and SILO `.met`.** `evap` is from a pan, and is not used. The site is in the file, often without the
  elevation.
- **DSSAT `.WTH`.** Columns have fixed widths, two-digit years mean 1941 to 2040, the wind is in km/d, and
  `EVAP` is not used. The site is in the file.
- **AgMIP.** It is like DSSAT's, but has the wind in m/s, `VPRS` in hPa, and `RHUM` at the highest
  temperature. The site is in the file.
- **PCSE CSV.** `IRRAD` is in kJ/m², or in hours if the file says `HasSunshine = True`. The site is in the
  file. The wind is at 2 m.
- **SWAP `.met`, daily.** Radiation is in kJ/m², and `Hum` is the vapour pressure. A column of zeros, such as
  `ETref`, counts as not measured. Give the site, with the wind's height.
- **FLUXNET, half-hourly to daily.** Gap-filled columns such as `P_F` are preferred. Give the site, with the
  wind's height.

A service that stamps each hour at its end leaves the last hour of a day to the next day's file. If the run
needs it, it is filled as a gap is.

A file holds one station. GHCN's `.dly` files and its lists with a row for each element are not read.
"""

import contextlib
import datetime as dt
import fnmatch
import functools
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files

from rootfem.files.tables.headers import Hit, key, split_header
from rootfem.files.tables.numbers import reading
from rootfem.files.tables.sites import stated_site


@dataclass(frozen=True)
class Service:
    """What is known of a service's tables. A unit that a file states wins over the one given here."""

    headers: Sequence[str] = ()
    above: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    unread: str = ""
    """Headers that do not mean here what they do elsewhere."""
    own_names: bool = False
    """Whether users name the columns, so that one which is not listed may hold anything."""
    site: Mapping[str, float] = field(default_factory=dict)
    stamp: str | None = None
    closes_days: bool = False
    """Whether daily rows too are stamped at their end, so that midnight closes the day before."""
    solar_time: bool = False
    """Whether the clock shows local solar time, unless the lines above the header say UTC."""
    dates: str = ""
    """"unix" for seconds since 1970, or "year and day" for YYDDD."""
    year_of_365_days: bool = False
    """Whether leap years lack 31 December."""
    skips_days: bool = False
    """Whether a day on which nothing was read has no row."""
    rows_below_header: int = 0
    several_tables: bool = False
    trace: float | None = None
    """The number that stands for too little to measure."""
    zeros_are_blank: bool = False
    """Whether a column of zeros only fills the place of one that was not measured."""
    daylight_mean: bool = False
    """Whether radiation in W/m² is the mean over the hours of daylight."""
    water_in_snow: float | None = None
    """The depth of water in a unit depth of snowfall."""
    noaa_units: bool = False
    """Whether the units are one of NOAA's three sets, which its files do not name."""
    doubt: str = ""
    """Why a column with no unit cannot be read."""

    def find(self, header: list[str], name: str) -> list[Hit]:
        """The column for a quantity, with the unit that the service gives it."""
        names = [key(split_header(cell)[0]) for cell in header]
        for title, unit in map(split_header, filter(None, self.columns.get(name, "").split("|"))):
            pattern = "*".join(map(key, title.split("*")))
            if hits := [(i, unit) for i, own in enumerate(names) if fnmatch.fnmatchcase(own, pattern)]:
                return hits
        return []

    def as_date(self, text: str) -> str:
        """A date of the service's own kind in the usual spelling. Any other text is left as it is."""
        if self.dates == "unix" and re.fullmatch(r"-?\d{9,10}", text, re.ASCII):
            with contextlib.suppress(OverflowError):
                since = dt.timedelta(seconds=int(text), hours=self.site.get("utc_offset", 0))
                return str(dt.datetime(1970, 1, 1) + since)
        if self.dates == "year and day" and re.fullmatch(r"\d{1,5}", text, re.ASCII):
            return f"{20 - (int(text) >= 41_000)}{int(text):05}"  # two digits mean 1941 to 2040
        return text


@functools.cache
def layouts() -> dict[str, Service]:
    found: dict[str, Service] = {}
    for name, entry in tomllib.loads((files(__package__) / "services.toml").read_text("utf-8")).items():
        base = found[entry.pop("like")] if "like" in entry else Service()
        found[name] = replace(base, **entry | {"columns": {**base.columns, **entry.get("columns", {})}})
    return found


def by_header(header: list[str], above: Sequence[str] = ()) -> Service | None:
    """The layout that a row is the header of, if any."""
    names = {key(split_header(cell)[0]) for cell in header} | {header[0]}

    def has(word: str) -> bool:
        return any((name if name[0] == "@" else key(name)) in names for name in word.split("|"))

    for layout in layouts().values():
        named = not layout.headers or any(all(map(has, words.split())) for words in layout.headers)
        if named and (not layout.above or any(re.search(layout.above, line[:400]) for line in above)):
            return layout
    return None


def recognise(header: list[str], above: list[str], rows: list[list[str]]) -> Service:
    """The layout of a table, with the site that it states, from its header and the lines around it."""
    layout = by_header(header, above) or Service(own_names=True)
    site = stated_site(header, above, rows[0] if rows else [])
    if layout.noaa_units:
        coded = any(re.fullmatch(r"(GHCND:)?[A-Z]{2}\w{5}\d{4}", cell) for row in rows[:1] for cell in row)
        own = coded or {"STATION", "DATE", "PRCP"} <= set(header)  # anyone may have such columns
        layout = _in_noaa_units(layout, header, rows) if own else Service(own_names=True)
    if layout.solar_time:
        universal = any(re.search(r"\bin UTC\b", line) for line in above)
        site["utc_offset"] = 0 if universal else site.get("longitude", 0) / 15
    return replace(layout, site={**layout.site, **site})


def _in_noaa_units(layout: Service, header: list[str], rows: list[list[str]]) -> Service:
    """NOAA writes whole tenths, or mm and °C with one decimal, or inches with two and whole °F.

    A spreadsheet drops the zeros at the end of a number, so a few values may not show which it is.
    """
    names = [split_header(cell)[0].upper() for cell in header]

    def cells(*titles: str) -> dict[str, float]:
        texts = (row[names.index(one)].replace(",", ".") for one in titles if one in names for row in rows)
        return {text: value for text in texts if (value := reading(text, ".")) is not None and value > -999}

    rain, heat = cells("PRCP", "MDPR"), cells("TMAX", "TMIN")
    decimals = {len(text.partition(".")[2]) for text in rain}
    many, hottest = len(set(rain.values()) - {0}) >= 3, max(map(abs, heat.values()), default=0)
    fractions = any(value % 1 for value in rain.values())
    if any(value % 1 for value in heat.values()):
        units, sure = ("mm", "C", "m/s"), True
    elif 2 in decimals or (heat and fractions):
        units, sure = ("in", "F", "mph"), 2 in decimals or hottest > 60
    elif fractions:
        units, sure = ("mm", "C", "m/s"), decimals == {1} or many
    else:
        units = "0.1 mm", "0.1 C", "0.1 m/s"
        sure = hottest > 135 or many or (decimals == {0} and "PRCP_ATTRIBUTES" in names)
    if not sure:
        columns = {name: re.sub(r" \(\{.*", "", title) for name, title in layout.columns.items()}
        doubt = (
            "NOAA writes tenths of mm and °C, or mm and °C, or inches and °F, and these values fit several"
        )
        return replace(layout, columns=columns, doubt=doubt)
    sizes = dict(zip(("length", "degree", "speed"), units, strict=True))
    return replace(layout, columns={name: title.format(**sizes) for name, title in layout.columns.items()})
