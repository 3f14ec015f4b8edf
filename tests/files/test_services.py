"""Each service's layout, filled with the weather of FAO-56's example 18: Brussels on 6 July, 3.88 mm."""

import datetime as dt

import numpy as np
import pytest

from rootfem import InputError, RootfemWarning
from rootfem.files import tables
from rootfem.files.units import Units

pytestmark = pytest.mark.filterwarnings("error::rootfem.errors.RootfemWarning")

BRUSSELS = {"latitude": 50.8, "elevation": "100 m"}
POWER = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Daily Data
Dates (month/day/year): 07/06/2023 through 07/07/2023 in LST
Location: Latitude  50.8   Longitude 4.35
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 100.0 meters
The value for missing source data: -999
Parameter(s):
T2M_MAX               MERRA-2 Temperature at 2 Meters Maximum (C)
T2M_MIN               MERRA-2 Temperature at 2 Meters Minimum (C)
T2MDEW                MERRA-2 Dew/Frost Point at 2 Meters (C)
PRECTOTCORR           MERRA-2 Precipitation Corrected (mm/day)
ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance (kW-hr/m^2/day)
WS10M                 MERRA-2 Wind Speed at 10 Meters (m/s)
-END HEADER-
YEAR,DOY,T2M_MAX,T2M_MIN,T2MDEW,PRECTOTCORR,ALLSKY_SFC_SW_DWN,WS10M
2023,187,21.5,12.3,12.07,12.7,6.13,2.78
2023,188,21.5,12.3,12.07,0.0,6.13,2.78
2023,189,-999,-999,-999,-999,-999,-999
"""
OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
50.8,4.35,100.0,7200,Europe/Brussels,GMT+2

time,temperature_2m_max (°C),temperature_2m_min (°C),rain_sum (mm),precipitation_sum (mm),\
sunshine_duration (s),wind_speed_10m_max (km/h),wind_speed_10m_mean (km/h),dew_point_2m_mean (°C)
2023-07-06,21.5,12.3,12.00,12.70,33300,25.0,10.0,12.07
2023-07-07,21.5,12.3,0.00,0.00,33300,25.0,10.0,12.07
"""
KNMI = """# A made-up station
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 999         4.350       50.800      100.00      Niet Hier
# YYYYMMDD  : Datum (YYYY=jaar MM=maand DD=dag) / Date (YYYY=year MM=month DD=day)
# TN        : Laagste temperatuur (in 0.1 graden Celsius) / Lowest temperature (in 0.1 degrees Celsius)
# RH        : Neerslag (in 0.1 mm) (-1 voor <0.05 mm) / Precipitation (in 0.1 mm) (-1 for <0.05 mm)
# STN,YYYYMMDD,   FG,   TG,   TN,   TX,   SQ,    Q,   RH,  RHX,   UG,   UX,   UN

  999,20230706,   28,  169,  123,  215,   92, 2207,  127,   40,   70,   84,   63
  999,20230707,   28,  169,  123,  215,   -1, 2207,   -1,   -1,   70,   84,   63
"""
DWD = """STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM;QN_4; RSK;RSKF; SDK; VPM;  PM; TMK; UPM; TXK; TNK; TGK;eor
  99;20230706;  10;-999;  2.8;  3;  12.7;  6;  9.250;  14.1; 1001.00;  16.9;  70.00;  21.5;  12.3;  9.0;eor
  99;20230707;  10;-999;  2.8;  3;   0.0;  0;  9.250;  14.1; 1001.00;  16.9;  70.00;  21.5;  12.3;  9.0;eor
"""
SILO = """[weather.met.weather]
!station name = Nowhere
latitude = 50.80  (DECIMAL DEGREES)
tav = 10.1 (oC) ! annual average
!elevation = 100 m

year  day radn  maxt   mint  rain  evap    vp  wind  code
 ()   () (MJ/m^2) (oC)  (oC)  (mm)  (mm) (hPa) (m/s)   ()
2023  187  22.1  21.5  12.3  12.7   9.0  14.1  2.08 222222
! the gauge was moved
2023  188  22.1  21.5  12.3   0.0   9.0  14.1  2.08 222222
"""
DSSAT = """*WEATHER DATA : Nowhere

@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT
  NOWH   50.800    4.350   100  10.1  14.0 -99.0  10.0
@DATE  SRAD  TMAX  TMIN  RAIN   PAR  DEWP  WIND  EVAP  RHUM
23187  22.1  21.5E 12.3  12.7        12.1 240.0   9.0
23188  22.1  21.5  12.3   0.0   -99  12.1 240.0
"""
SWAP = """* A made-up station
Station,DD,MM,YYYY,Rad,Tmin,Tmax,Hum,Wind,Rain,ETref,Wet
*      nr,nr,nr,kJ/m2,C,C,kPa,m/s,mm,mm,d
'Niet Hier',06,07,2023,22070.0,12.3,21.5,1.409,2.78,12.7,-99.9,0.1
'Niet Hier',07,07,2023,22070.0,12.3,21.5,1.409,2.78,0.0,-99.9,0.0
"""
AGMIP = """*WEATHER DATA : Nowhere

@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT
  NOWH   50.800    4.350   100  10.1  14.0   2.0  10.0
@DATE    YYYY  MM  DD  SRAD  TMAX  TMIN  RAIN  WIND  DEWP  VPRS  RHUM
20230706 2023   7   6  22.1  21.5  12.3  12.7   2.8   -99  14.1    55
20230707 2023   7   7  22.1  21.5  12.3   0.0   2.8   -99   -99    55
"""
PCSE = """## Site Characteristics
Longitude = 4.35; Latitude = 50.8; Elevation = 100; AngstromA = 0.25; AngstromB = 0.5; HasSunshine = False
## Daily weather observations
DAY,IRRAD,TMIN,TMAX,VAP,WIND,RAIN,SNOWDEPTH
20230706,22070,12.3,21.5,1.409,2.08,12.7,NaN
20230707,22070,12.3,21.5,1.409,2.08,0,NaN
"""
TOA5 = """"TOA5","Plot","CR1000","1","Std.32","CPU:plot.CR1","1","Daily"
"TIMESTAMP","RECORD","BattV_Min","AirTC_Max","AirTC_TMx","AirTC_Min","RH_Max","RH_Min","SlrMJ_Tot",\
"WS_ms_S_WVT","WindDir_D1_WVT","Rain_mm_Tot"
"TS","RN","Volts","Deg C","Deg C","Deg C","%","%","MJ/m^2","meters/second","Deg","mm"
"","","Min","Max","TMx","Min","Max","Min","Tot","WVc","WVc","Tot"
"2023-07-07 00:00:00",0,12.6,21.5,"2023-07-06 15:00:00",12.3,84,63,22.07,2.78,200,12.7
"2023-07-08 00:00:00",1,12.6,21.5,"2023-07-07 15:00:00",12.3,84,63,22.07,2.78,210,0
"""
DAYMET = """Latitude: 50.8  Longitude: 4.35
Elevation: 100 meters
All years; all variables; Daymet Software Version 4.0
year,yday,dayl (s),prcp (mm/day),srad (W/m^2),swe (kg/m^2),tmax (deg c),tmin (deg c),vp (Pa)
2023,187,57960,12.7,380.8,0,21.5,12.3,1409
2023,188,57960,0,380.8,0,21.5,12.3,1409
"""
SERVICES = {
    "AgMIP": (AGMIP, {}),
    "PCSE": (PCSE, {}),
    "PCSE with sunshine": (PCSE.replace("False", "True").replace("22070", "9.25"), {}),
    "TOA5": (TOA5, BRUSSELS | {"wind_height": "10 m"}),
    "SWAP with zeros": (SWAP.replace("-99.9", "0.0"), BRUSSELS | {"wind_height": "10 m"}),
    "Open-Meteo with showers and snow": (
        OPEN_METEO.replace("precipitation_sum (mm)", "showers_sum (mm),snowfall_sum (cm)")
        .replace("12.00,12.70", "2.7,9,0.7")
        .replace("0.00,0.00", "0,0,0"),
        {},
    ),
    "POWER": (POWER, {}),
    "Open-Meteo": (OPEN_METEO, {}),
    "Open-Meteo in seconds": (
        OPEN_METEO.replace("2023-07-06", "1688594400").replace("2023-07-07", "1688680800"),
        {},
    ),
    "KNMI": (KNMI, {}),
    "DWD": (DWD, BRUSSELS),
    "DWD with dates as numbers": (DWD.replace("0706;", "0706.0;").replace("0707;", "0707.0;"), BRUSSELS),
    "SILO": (SILO, {"wind_height": "2 m"}),
    "DSSAT": (DSSAT, {}),
    "DSSAT with whole years": (DSSAT.replace("@DATE", "@  DATE").replace("\n23", "\n2023"), {}),
    "DSSAT out of line": (DSSAT.replace("  22.1", " 22.1"), {}),
    "SWAP": (SWAP, BRUSSELS | {"wind_height": "10 m"}),
    "SWAP with spaces": (SWAP.replace(",", "  "), BRUSSELS | {"wind_height": "10 m"}),
}


@pytest.mark.parametrize("service", SERVICES)
def test_every_service_gives_the_same_weather(weather_of, service):
    text, site = SERVICES[service]
    weather = weather_of(text, site=site, until=2)
    np.testing.assert_allclose(weather.rain.values, [1.27, 0])
    assert weather.reference_evapotranspiration(0.5) == pytest.approx(0.388, abs=0.002)
    assert weather.start == dt.datetime(2023, 7, 6)
    assert "nothing was estimated" in weather.reference_method


@pytest.mark.parametrize(
    "text",
    [
        DAYMET,
        DAYMET.replace("dayl (s),", "").replace("57960,", ""),
        DAYMET.replace("Daymet", "")
        .translate(str.maketrans("()/^", "...."))
        .replace(" .", "..")
        .replace("g c", "g.c"),
    ],
)
def test_daymet_s_radiation_is_a_mean_over_the_daylight(weather_of, text):
    weather = weather_of(text)
    assert (weather.rain(1), weather.evaporation(1)) == pytest.approx((1.27, 0.387), abs=0.002)


@pytest.mark.parametrize("later", ["2021,1", "2020,364"])
def test_daymet_s_leap_years_lack_their_last_day(weather_of, later):
    text = "year,yday,dayl (s),prcp (mm/day),srad (W/m^2)\n" + "\n".join(
        f"{day},30000,2,90" for day in sorted(["2020,365", later])
    )
    with pytest.warns(RootfemWarning, match="gaps from 2020-12-31"):
        rain = weather_of(text, start="2020-12-30", until=2).rain
    assert (rain(0.5), rain(1.5)) == pytest.approx((0.2, 0))
    with pytest.raises(InputError, match="gap|ends at"):
        weather_of(text.replace("365", "363").replace("364", "362"), start="2020-12-28", until=4)


@pytest.mark.parametrize("count", ["3", ""])
def test_noaa_s_total_of_several_days_is_spread_over_them(weather_of, count):
    rows = ["06,10,,", "07,,,", f"09,,{count},480", "10,4,,"]
    text = "\n".join(["STATION,DATE,PRCP,DAPR,MDPR", *(f"XX000000001,2023-07-{row}" for row in rows)])
    np.testing.assert_allclose(weather_of(text).rain.values, [0.1, 1.6, 1.6, 1.6, 0.04])
    with pytest.raises(InputError, match="row 3: 'PRCP' is empty"):
        weather_of(text.replace(f",{count},480", ",2,480"))


def test_era5_land_adds_up_its_rain_and_sunlight_through_each_day(weather_of):
    hours = np.arange(72) % 24 + 0.5
    sun = 3600 * 601.8 * np.maximum(np.cos((hours - 12) * np.pi / 16), 0)
    rain = 1e-3 * np.isin(np.arange(72), [3, 4, 5, 30, 40, 41, 48, 60])
    times = np.datetime64("2023-07-06T01:00") + np.arange(72) * np.timedelta64(1, "h")

    def read(summed):
        rows = zip(times, summed(rain), summed(sun), strict=True)
        text = "valid_time,tp,ssrd,t2m,d2m,u10,v10,latitude,longitude\n"
        text += "\n".join(f"{time},{p:g},{s:g},290,285.2,-2,2,50.8,0" for time, p, s in rows)
        return weather_of(text, site={"elevation": "100 m"})

    with pytest.warns(RootfemWarning, match="is read as a running total"):
        land = read(lambda values: values.reshape(3, 24).cumsum(axis=1).ravel())
    plain = read(lambda values: values)
    assert plain.rain.values.mean() * 3 == pytest.approx(0.8)
    assert plain.evaporation.values.mean() == pytest.approx(0.388, rel=0.1)
    np.testing.assert_allclose(land.rain.values, plain.rain.values, atol=1e-9)
    np.testing.assert_allclose(land.evaporation.values, plain.evaporation.values, atol=1e-4)


def test_titles_with_spaces_and_comments_do_not_mislead(weather_of):
    canada = """"Date/Time","Year","Month","Day","Min Temp (°C)","Total Rain (mm)","Total Precip (mm)"
"2019-06-01","2019","06","01","1.0","1.2","3.2"
"""
    swap = "*****\n* date = the day\n* rain = rain, in mm\n"
    swap += " date rain\n* 2019-05-31 9\n 2019-06-01 3.2 ! wet\n* End"
    assert [weather_of(text).rain(1) for text in (canada, swap)] == pytest.approx([0.32, 0.32])


def ghcn(*rows, flags=",,7"):
    header = '"STATION","DATE","LATITUDE","ELEVATION","NAME","PRCP","PRCP_ATTRIBUTES","TMAX","TMIN"\n'
    line = '"XX000000001","2023-07-{}","45.72","200.0","NOWHERE, FR","{}","{}","{}","{}"\n'
    return header + "".join(line.format(15 + i, r, flags, *heat) for i, (r, *heat) in enumerate(rows))


@pytest.mark.parametrize(
    "rows",
    [
        [("  127", "  266", "  148"), ("    0", "  266", "  -99")],
        [("0.50", "80", "59"), ("T", "80", "14")],
        [("12.7", "26.6", "14.8"), ("0.0", "26.6", "-9.9")],
    ],
)
def test_noaa_s_units_show_in_its_decimals(weather_of, rows):
    weather = weather_of(ghcn(*rows))
    np.testing.assert_allclose(weather.rain.values, [1.27, 0])
    assert weather.evaporation(0.5) == pytest.approx(0.50, abs=0.005)  # FAO-56's example 20


def test_only_noaa_s_stations_are_taken_to_be_in_tenths(weather_of):
    text = "station,date,prcp\n{0},2023-07-06,12\n{0},2023-07-07,5\n{0},2023-07-08,31"
    rains = [weather_of(text.format(s), units=("mm", "d")).rain(1) for s in ("Farm", "XX000000001")]
    assert rains == pytest.approx([1.2, 0.12])


def test_noaa_s_doubtful_values_are_refused(weather_of):
    assert weather_of(ghcn(("127.0", "266.0", "148.0"))).rain(1) == pytest.approx(1.27)
    frost = ghcn(("0.5", "31", "12"))
    with pytest.raises(InputError, match="'PRCP' has no unit: NOAA writes"):
        weather_of(frost, units=("mm", "d"))
    with pytest.raises(InputError, match="'TMAX' has no unit: NOAA writes"):
        weather_of(frost, columns={"rain": "PRCP (in)"})
    with pytest.raises(InputError, match="row 2: 'PRCP' failed the service's own check"):
        weather_of(ghcn(("9127", "266", "148"), flags=",X,7"))


def test_a_bad_temperature_spoils_the_rain_unless_it_is_left_out(weather_of):
    text = OPEN_METEO.replace("21.5", "NaN", 1)
    with pytest.warns(UserWarning, match="temperature is missing in 1"):
        assert weather_of(text, columns={"temperature": ""}).rain(1) == pytest.approx(1.27)
    with pytest.raises(InputError, match="row 5: .* set `fill_gaps`"):
        weather_of(text)


def test_a_column_of_evapotranspiration_wins(weather_of):
    weather = weather_of(SWAP.replace("-99.9", "2.5"), site=BRUSSELS)
    assert weather.reference_evapotranspiration(1) == pytest.approx(0.25)
    assert "'ETref'" in weather.reference_method


def test_hours_lie_where_each_service_puts_them(weather_of):
    """It rains from 05:00 to 06:00."""
    hour = dt.timedelta(hours=1)
    starts = [dt.datetime(2023, 7, 6) + count * hour for count in range(24)]
    forms = {
        "TIMESTAMP_START,TIMESTAMP_END,P,P_F": lambda t, r: f"{t:%Y%m%d%H%M},{t + hour:%Y%m%d%H%M},-9999,{r}",
        "YEAR,MO,DY,HR,PRECTOTCORR": lambda t, r: f"2023,7,6,{t.hour},{r}",
        "# STN,YYYYMMDD,   HH,   RH,    P": lambda t, r: f"999,20230706,{t.hour + 1},{10 * r},10130",
        "STATIONS_ID;MESS_DATUM;  R1;eor": lambda t, r: f"99;{t + hour:%Y%m%d%H};{r};eor",
    }
    for header, row in forms.items():
        text = "\n".join([header, *(row(time, 3 * (time.hour == 5)) for time in starts)])
        rain = weather_of(text, until=1).rain
        assert [rain(h / 24) for h in (4.5, 5.5, 6.5)] == pytest.approx([0, 7.2, 0]), header


def test_open_meteo_s_hours_last_their_last_day(weather_of):
    hours = "".join(f"2023-07-06T{hour:02}:00,{3 * (hour in (6, 23))},0.1\n" for hour in range(24))
    site = OPEN_METEO.partition("time,")[0]
    with pytest.warns(RootfemWarning, match="missing in 1 row .gaps from 2023-07-06 23:00"):
        weather = weather_of(
            f"{site}time,precipitation (mm),et0_fao_evapotranspiration (mm)\n{hours}", until=1
        )
    assert (weather.rain(5.5 / 24), weather.rain(1), weather.evaporation(1)) == pytest.approx((7.2, 0, 0.24))


def test_a_service_s_file_serves_for_one_value_too(tmp_path):
    (path := tmp_path / "knmi.txt").write_text(KNMI)
    rain = tables.read_time_table(path, "rain", tables.Column((1, -1), amount=True, at_least=0), Units())
    np.testing.assert_allclose(rain.values, [1.27, 0])
