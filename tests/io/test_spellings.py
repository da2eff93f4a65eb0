"""Numbers, angles, dates and models as people and other programs write them."""

from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr

import pyfilo
from pyfilo import InputError, InputWarning
from pyfilo.io._grids import GridConventions, read_depth_grid, read_volume
from pyfilo.records import read_events, read_stations

ORIGIN = datetime(2016, 4, 13, 2, 39, 8, tzinfo=UTC).timestamp()
pytestmark = pytest.mark.filterwarnings("error::pyfilo.InputWarning")


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "table.txt").write_text(text, encoding="utf-8")
        return tmp_path / "table.txt"

    return write


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("time", "20160413023908"),
        ("time", "20160413T023908"),
        ("time", "2016-04-13 2:39:08"),
        ("time", "2016/4/13 2:39:08"),
        ("time", "2016.04.13 02:39:08 UTC"),
        ("time", "2016-04-13T02:39:08.000Z"),
        ("time", "2016-04-13T11:39:08+09:00"),
        ("time", "2016-104 02:39:08"),
        ("time", "13/04/2016 02:39:08"),
        ("time", "4/13/2016 2:39:08 AM"),
        ("time", "13.04.2016 02:39:08"),
        ("time", "13-Apr-16 02:39:08"),
        ("time", '"Wed, April 13, 2016 02:39:08 GMT"'),
        ("time", "2016年4月13日 11時39分08秒 JST"),
        ("time", "1460515148"),
        ("time", "42473.110509259"),
        ("Time (JST)", "2016/04/13 11:39:08"),
        ("time (yy/mm/dd)", "16/04/13 02:39:08"),
        ("Date (dd/mm/yyyy),Time (UTC)", "13/04/2016,02:39:08"),
        ("date,time", "20160413,023908"),
        ("year,month,day,hour,min,sec", "2016,4,13,2,39,8"),
        ("year,month,day,time", "2016,Apr,13,02:39:08"),
        ("year,jday,hour,minute,second", "2016,104,2,39,8.0"),
    ],
)
def test_every_spelling_of_a_time_is_the_same_instant(write, heading, cell):
    (event,) = read_events(write(f"{heading},lat,lon,depth\n{cell},33.38,136.39,14\n"))
    assert event.time == pytest.approx(ORIGIN, abs=1e-3)


def test_a_sixtieth_second_is_the_next_minute(write):
    assert read_events(write("time,lat,lon,depth\n2016-04-13T02:38:60.00,33,136,14\n"))[0].time == ORIGIN - 8


def test_an_unclear_date_is_settled_by_its_column_or_by_its_heading(write):
    rows = "03/04/2020 00:00:01,33,136,14\n"
    with pytest.raises(InputError, match=r'line 2.*order of its day, month and year.*"time \(dd/mm/yyyy\)"'):
        read_events(write(f"time,lat,lon,depth\n{rows}"))
    april, march = (datetime(2020, *date, 0, 0, 1, tzinfo=UTC).timestamp() for date in ((4, 3), (3, 4)))
    assert read_events(write(f"time (dd/mm/yyyy),lat,lon,depth\n{rows}"))[0].time == april
    assert read_events(write(f"time,lat,lon,depth\n{rows}03/25/2020 00:00:01,33,136,14\n"))[0].time == march


@pytest.mark.parametrize(
    "cell", ["2016-13-01", "2016-04-13 25:00", "2016-04-13 02:39 EST", "2016-04", "12", "2015-366"]
)
def test_what_is_no_time_is_refused(write, cell):
    with pytest.raises(InputError, match="line 2: time is"):
        read_events(write(f"time,lat,lon,depth\n{cell},33,136,14\n"))


def test_agencies_catalogues(write):
    isc = "EVENTID,TYPE,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG,AUTHOR,TYPE,MAG\n"
    isc += "608,ke,ISC,2016-04-13,02:39:08,33.38,136.39,14.0,TRUE,ISC,mb,5.9,ISC,MS,5.8\n"
    fdsn = "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|MagAuthor|EventLocationName\n"
    fdsn += "608|2016-04-13T02:39:08|33.38|136.39|14.0|ISC|mb|5.9|ISC|NEAR S. COAST, HONSHU\n"
    with_units = "time,lat,lon,depth,mag\nJST,deg,deg,m,\n2016-04-13 11:39:08,33.38,136.39,14000,5.9\n"
    for text in (isc, fdsn, with_units):
        assert read_events(write(text)) == [pyfilo.records.Event(ORIGIN, 33.38, 136.39, 14.0, 5.9)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("lat,lon", "33.5S,128.25W"),
        ("lat,lon", "S 33.5,W 128.25"),
        ("lat,lon", "-33.5°,\N{MINUS SIGN}128.25°"),
        ("lat,lon", "33.5° S,128.25° W"),
        ("lat,lon", "33°30'S,128°15\N{PRIME}00\N{DOUBLE PRIME}W"),
        ("lat,lon", "-33 30.0,-128:15:00"),
        ("Latitude (°S),Longitude (°W)", "33.5,128.25"),
        ("Latitude (deg N),Longitude (degrees east)", "-33.5,-128.25"),
        ("stla,stlo", "-33.5,-128.25"),
    ],
)
def test_every_spelling_of_a_position_is_the_same_place(write, heading, cells):
    (station,) = read_stations(write(f"name,code,{heading}\nKumano,KMA01,{cells}\n"))
    assert (station.station, station.latitude, station.longitude) == ("KMA01", -33.5, -128.25)


@pytest.mark.parametrize("text", ["lat,lon (°W)\nA,33,-128", "lat,lon\nA,-33S,128", "lat,lon\nA,33E,128N"])
def test_a_contradictory_position_is_refused(write, text):
    with pytest.raises(InputError, match="line 2"):
        read_stations(write(f"station,{text}\n"))


@pytest.mark.parametrize(
    "row",
    [
        'A,33.5,136.2,"2,039"',
        'A,33.125,136.125,"2,039"',
        'A,33,136,"2,039.0"',
        "A;33,5;136,2;2.039",
        "A;33,5;136,2;2.039,0",
        "A;33.5;136.2;2,039",
        "A\t33.5\t136.2\t2,039",
        "A;33,5;136,2;2\N{NARROW NO-BREAK SPACE}039",
        "A,33.5,136.2,2'039",
        "A,33.5,136.2,2039 m",
        "A,33.5,136.2,2.039 km",
    ],
)
def test_thousands_are_not_decimals(write, row):
    (station,) = read_stations(write(row[1].join(["station", "lat", "lon", "Water depth (m)"]) + f"\n{row}\n"))
    assert station.water_depth == pytest.approx(2.039)


def test_a_comma_that_nothing_explains_is_refused_only_where_both_readings_are_likely(write):
    with pytest.raises(InputError, match="comma may be decimal or may separate thousands"):
        read_stations(write("station;lat;lon;Water depth (m)\nA;33;136;2,039\n"))
    assert read_stations(write("station;lat;lon;Water depth (km)\nA;33;136;2,039\n"))[0].water_depth == 2.039


def test_columns_that_could_matter_are_used_or_named(write):
    with pytest.warns(InputWarning, match="depth is taken to be that of the water"):
        assert read_stations(write("station,lat,lon,Depth (m)\nA,33,136,2000\n"))[0].water_depth == 2
    with pytest.warns(InputWarning, match="depth is ignored"):
        assert np.isnan(read_stations(write("station,lat,lon,depth\nA,33,136,2\n"))[0].water_depth)
    with pytest.warns(InputWarning, match="ignored: 'Orientation'$"):
        read_stations(write("station,lat,lon,owner,Orientation\nA,33,136,us,118\n"))
    with pytest.warns(InputWarning, match="ignored: 'timezone'"):
        read_events(write("time,timezone,lat,lon,depth\n2016-04-13T11:39:08,JST,33,136,14\n"))
    with pytest.warns(InputWarning, match="ignored: 'Q'"):
        pyfilo.read_model(write("thickness,vp,vs,rho,Q\n0,6,3.5,2.7,100\n"))


@pytest.mark.parametrize("thickness", ["-", "\N{EM DASH}", "∞", "inf", "half-space", "n/a"])
def test_a_half_space_needs_no_thickness(write, thickness):
    model = pyfilo.read_model(write(f"thickness,vp,vs,rho\n1,4,2,2.3\n{thickness},6,3.5,2.7\n"))
    assert (model.thickness.tolist(), model.vs.tolist()) == ([1, 0], [2, 3.5])


@pytest.mark.parametrize(
    ("text", "density", "qs"),
    [
        ("5.5 3.2 5.6 2.53 600 1100\n0 4.5 7.875 3.27 900 1800", [2.53, 3.27], [600, 900]),
        ("5.5 3.2 1.75 2.53 600 1100\n0 4.5 1.75 3.27 900 1800", [2.53, 3.27], [600, 900]),
        ("5.5 3.2 5.6 600\n0 4.5 7.875 900", [2.562, 3.29], [600, 900]),
        ("5.5 3.2 5.6\n0 4.5 7.875", [2.562, 3.29], None),
    ],
)
def test_fk_models(write, text, density, qs):
    with pytest.warns(InputWarning, match="is read as FK's"):
        model = pyfilo.read_model(write(text))
    assert np.array([model.vp, model.vs, model.density]) == pytest.approx(np.array([[5.6, 7.875], [3.2, 4.5], density]))
    assert model.qs is None if qs is None else model.qs.tolist() == qs


def test_an_unclear_order_is_asked_for_and_the_answer_works(write):
    rows = "5.5 3.2 1.75 2.7\n0 4.5 1.75 2.7\n"
    with pytest.raises(InputError, match="add the line 'thickness vp vs density' or 'thickness vs vp_vs density'"):
        pyfilo.read_model(write(rows))
    assert pyfilo.read_model(write(f"thickness vs vp_vs density\n{rows}")).vp.tolist() == pytest.approx([5.6, 7.875])


def test_geopsy_models(write):
    model = "# Layered model 1: value=0.3\n2\n7.5 500 200 1700\n0 2000 1000 2500\n"
    with pytest.warns(InputWarning, match="only the first 2 rows"):
        read = pyfilo.read_model(write(2 * model))
    expected = [[0.0075, 0], [0.5, 2], [0.2, 1], [1.7, 2.5]]
    assert np.array([read.thickness, read.vp, read.vs, read.density]).tolist() == expected


def test_a_region_across_the_antimeridian_may_hold_it_twice(tmp_path):
    longitude = np.r_[-180:-176, 177:181].astype(float)
    depth = (("lat", "lon"), np.tile(3 + longitude % 360 / 100, (2, 1)), {"units": "km", "positive": "down"})
    xr.Dataset({"z": depth}, {"lat": [0.0, 1.0], "lon": longitude}).to_netcdf(tmp_path / "floor.nc")
    _, east, depths = read_depth_grid(tmp_path / "floor.nc")
    assert (east % 360).tolist() == list(range(177, 184))
    assert depths[0] == pytest.approx(3 + np.arange(177, 184) / 100)


def test_a_volumes_missing_values_are_filled_from_beside_or_are_named():
    vs = np.broadcast_to(3 + np.arange(3.0) / 10, (2, 2, 3)).copy()
    vs[:, :, 0] = np.nan
    axes = {"depth": ("depth", [0.0, 5.0], {"units": "km"}), "latitude": [44.0, 45.0], "longitude": [1.0, 2.0, 3.0]}

    def read():
        variables = {name: (tuple(axes), factor * vs) for name, factor in (("vs", 1), ("vp", 1.8), ("rho", 0.8))}
        return read_volume(xr.Dataset(variables, axes), GridConventions(), fill=False)

    with pytest.warns(InputWarning, match="2 of its 6 columns are missing"):
        assert read().values[2, 0, :, 0].tolist() == [3.1, 3.1, 3.2]
    vs[:, :, 0], vs[1, 1, 2] = 3, np.nan
    with pytest.raises(InputError, match="45 north, 3 east, 5 km: a value is missing"):
        read()
