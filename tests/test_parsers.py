"""Seeded properties of every parser that pyfilo has: spellings read alike, and other bytes give one clear error."""

import contextlib
import re
import tracemalloc
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import pyfilo
import rf_inv_jobs
from pyfilo.config._loading import read_config
from pyfilo.io._layer_tables import read_layer_table
from pyfilo.io._models import read_profile
from pyfilo.io._outlines import read_outline
from pyfilo.plugin_api import write_sac
from pyfilo.records import read_events, read_stations, read_waveform
from pyfilo_cmt import read_catalogue
from pyfilo_dc.data_types._curve_tables import read_curve
from pyfilo_legacy.openswpc._syntax import Parameters as SwpcFile
from pyfilo_legacy.rf_inv._parameters import read_parameters
from pyfilo_legacy.seis_filo._syntax import ParameterFile

pytestmark = pytest.mark.filterwarnings("ignore::pyfilo.InputWarning", "ignore::RuntimeWarning")
TRIALS = [60, pytest.param(3000, marks=pytest.mark.long)]
CMTSOLUTION = (
    " PDE 2016  4  1  2 39  8.05  33.38 136.39  14.0 5.9 5.8 HONSHU\nevent name: A\ntime shift: 3\nhalf duration: 2\n"
    "latitude: 33.4\nlongitude: 136.4\ndepth: 12\nMrr: 1e24\nMtt: -1e24\nMpp: 0\nMrt: 5e24\nMrp: 3e24\nMtp: 1e23\n"
)


def curve(path):
    return read_curve(path, None, None, None, None)


SAMPLES = {
    "model.csv": (
        pyfilo.read_model,
        "thickness (km),vp,vs,rho,qp,qs\n2,1.5,0,1,,\n1,4,2,2.3,100,50\n-,6,3.5,2.7,600,300\n",
    ),
    "fk.txt": (pyfilo.read_model, "5.5 3.18 1.73 2.53 600 1100\n0 4.5 1.733 3.27 900 1800\n"),
    "seis_filo.in": (pyfilo.read_model, "2\n4 2 2.3 1\n6 3.5 2.7 999\n"),
    "geopsy.model": (pyfilo.read_model, "2\n7.5 500 200 1700 50 20\n0 2000 1000 2500 100 50\n"),
    "cps.mod": (
        pyfilo.read_model,
        "MODEL.01\nx\nISOTROPIC\nCONSTANT VELOCITY\nH(KM) VP VS RHO\n1 4 2 2.3 0 0\n0 6 3.5 2.7 0 0\n",
    ),
    "taup.nd": (pyfilo.read_model, "0 5.8 3.2 2.6 600 300\n15 6 3.4 2.7 600 300\nmantle\n15 8 4.5 3.3 900 400\n"),
    "reference.txt": (read_profile, "depth vp vs\n0 4 2\n10 6 3.5\n"),
    "layers.csv": (read_layer_table, "name,top,density,vp,vs,qp,qs\na,0,2,3,1.5,100,50\nb,floor.nc,2.7,6,3.5,,\n"),
    "outline.txt": (lambda path: read_outline(path, True), "> area\n136 33\n137 33\n137 34\n"),
    "stations.csv": (
        read_stations,
        'code,lat,lon,Water depth (m),start,end,azimuth\nA,33°30\'N,136.2E,"2,039",2020/1/2,,10\n',
    ),
    "channels.txt": (
        read_stations,
        "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|Scale|ScaleFreq|ScaleUnits|"
        "StartTime|EndTime\nXX|A||BHZ|33.5|136.2|-2000|0|0|-90|1e9|1|M/S|2020-01-01T00:00:00|\n",
    ),
    "a.pz": (
        read_stations,
        "* STATION : A\n* CHANNEL : BHZ\n* START : 2020-01-01\n* DIP : 0\n* ELEVATION : -20\n"
        "ZEROS 2\n0 0\nPOLES 1\n-1 2\nCONSTANT 1e9\n",
    ),
    "events.csv": (read_events, "time;lat;lon;depth;mag\n13/04/2016 2:39:08,5 PM;33,38;136,39;14;5,9\n"),
    "split.txt": (read_events, "year month day hour min sec lat lon depth\n2016 4 1 2 39 8.05 33.38 136.39 14\n"),
    "trace.txt": (read_waveform, "time amplitude\n0 1\n0.1 2\n0.2 3\n"),
    "a.sac": (read_waveform, None),
    "curve.csv": (curve, "#love 0\nperiod,velocity,sigma,mode,wave,type\n5,2.9,0.1,0,L,phase\n10,3.1,0.1,0,L,phase\n"),
    "geopsy.txt": (curve, "# | Frequency (Hz) | Slowness (s/m) | Stddev | Valid |\n4 0.0023 1.05 1\n7 0.003 1.05 1\n"),
    "gpdc.txt": (curve, "# 1 Rayleigh dispersion mode(s)\n# Mode 0\n4 0.0023\n7 0.003\n"),
    "surf96.dsp": (curve, "SURF96 R C X 0 10 3.1 0.05\nSURF96 R C X 0 20 3.5 0.05\n"),
    "CMTSOLUTION": (read_catalogue, CMTSOLUTION),
    "tensors.csv": (
        read_catalogue,
        "time,lat,lon,depth,strike,dip,rake,mw\n2016-04-01T02:39:08,33,136,14,230,12,90,5.9\n",
    ),
    "joint_inv.in": (ParameterFile, "n_iter = 100\nis_ocean = .true.\nocean_thick = 2.d0 # km\n"),
    "input.inf": (
        lambda path: SwpcFile(path, path.parent),
        "nx = 100 !! cells\ndx = 0.5\ntitle = 'a'\nsw_wav_v = .true.\n",
    ),
    "params.in": (read_parameters, "\n".join(rf_inv_jobs.LINES.values())),
    "job.toml": (read_config, '[model]\nmax_depth = 40\n[[data]]\nkind = "dispersion"\nperiods = [1, 2]\n'),
}
TOKENS = [
    *b"0 -1 1e308 1e-320 nan inf -inf 99999999999999999999 1,5 - \" ' , ; | # % / : . e * \\ 3*2".split(),
    b"",
    b"\0",
]
TOKENS += [
    b"\n",
    b"\t",
    b"\r",
    b"\xff\xfe",
    b"9" * 5000,
    *(text.encode() for text in ("²", "∞", "°", "\uff11", "\u0663")),
]


def damaged(raw, rng):
    """Return a file after a few cuts, repeats, flipped bytes and replaced words."""
    for _ in range(rng.integers(1, 4)):
        first, last = np.sort(rng.integers(len(raw) + 1, size=2))
        token, words = TOKENS[rng.integers(len(TOKENS))], list(re.finditer(rb"[\w.+-]+", raw))
        word = words[rng.integers(len(words))].span() if words else (0, 0)
        choices = [raw[:first], raw[:first] + raw[last:], raw[:last] + raw[first:], raw[:first] + token + raw[first:]]
        choices += [raw[:first] + rng.bytes(2) + raw[first + 2 :], *[raw[: word[0]] + token + raw[word[1] :]] * 4]
        raw = choices[rng.integers(len(choices))]
    return raw


@pytest.mark.parametrize("trials", TRIALS)
@pytest.mark.parametrize("name", SAMPLES)
def test_any_bytes_are_read_or_get_one_clear_error(tmp_path, name, trials):
    (read, text), path, rng = SAMPLES[name], tmp_path / name, np.random.default_rng(trials)
    if text is None:
        write_sac(path, np.arange(9.0), 0.1, 0, epoch_time=1e9, kevnm="an event's name")
    else:
        path.write_text(text, encoding="utf-8")
    read(path)
    raw, messages = path.read_bytes(), []
    for _ in range(trials):
        path.write_bytes(damaged(raw, rng))
        try:
            read(path)
        except pyfilo.InputError as error:
            messages.append(str(error))
    assert messages
    assert [message for message in messages if name not in message or len(message) > 700] == []


def respelt(headings, rows, rng):
    """Return a table of text and floats as bytes, in a random encoding, dialect and order of columns."""
    separator, line_end = rng.choice([",", ";", "\t", " | ", ", "]), rng.choice(["\n", "\r\n", "\r"])
    mark = "," if separator in ";\t" and rng.random() < 0.5 else "."
    style, quote = rng.choice(["{:.6f}", "{:.8e}", "{:+.6f}", "{!r}"]), rng.choice(["", '"']) * (separator != " | ")
    order, case = rng.permutation(len(headings)), rng.choice([str.upper, str.lower, str.title])

    def line(cells):
        texts = [style.format(float(cell)).replace(".", mark) if isinstance(cell, float) else cell for cell in cells]
        return separator.join(f"{quote}{texts[index]}{quote}" for index in order)

    lines = [line([case(heading) for heading in headings]), *map(line, rows)]
    lines = [*rng.choice(["", "Survey of the margin", "# a comment"], rng.integers(3)), *lines]
    lines += list(rng.choice(["", separator * 3], rng.integers(3)))
    return line_end.join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp932"]))


@pytest.mark.parametrize("trials", TRIALS)
def test_a_table_reads_the_same_in_any_spelling(tmp_path, trials):
    path, rng = tmp_path / "table.csv", np.random.default_rng(trials)
    for _ in range(trials):
        count, factor = rng.integers(2, 6), rng.choice([1, 1000])
        vs, thickness = rng.uniform(0.2, 4, count).round(2), np.append(rng.uniform(0.1, 5, count - 1).round(2), 0)
        model = np.column_stack([thickness, 2 * vs, vs, 1.5 + vs / 4])
        units = ["(km)", "(km/s)", "km/s", "[g/cm3]"] if factor == 1 else ["(m)", "(m/s)", "m/s", "[kg/m^3]"]
        headings = [f"{name} {unit}" for name, unit in zip(["thickness", "vp", "vs", "rho"], units, strict=True)]
        path.write_bytes(respelt(headings, (factor * model).round(6).tolist(), rng))
        read = pyfilo.read_model(path)
        assert np.column_stack([read.thickness, read.vp, read.vs, read.density]) == pytest.approx(model)

        periods = np.arange(1.0, count + 1)
        path.write_bytes(
            respelt(["period", f"velocity {units[1]}"], np.c_[periods, factor * vs].round(6).tolist(), rng)
        )
        assert np.array([curve(path).period, curve(path).value]) == pytest.approx(np.array([periods, vs]))

        form = rng.choice(["%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d %b %Y %I:%M:%S %p"])
        times = [
            datetime(1990, 1, 1, tzinfo=UTC) + timedelta(0, int(s)) for s in np.sort(rng.integers(1e9, size=count))
        ]
        places = rng.uniform([-90, -180, 0], [90, 180, 600], (count, 3)).round(2).tolist()
        rows = [[time.strftime(form), *place] for time, place in zip(times, places, strict=True)]
        path.write_bytes(respelt(["time", "lat", "lon", "depth"], rows, rng))
        events = [[event.time, event.latitude, event.longitude, event.depth] for event in read_events(path)]
        assert events == [[time.timestamp(), *place] for time, place in zip(times, places, strict=True)]


@pytest.mark.parametrize(
    "contents",
    [b"0.1,4,2,2\n" * 600_000, b"1," * 3_000_000, b"\n" * 6_000_000],
    ids=["many lines", "one line", "blank lines"],
)
@pytest.mark.parametrize("name", ["model.csv", "events.csv", "curve.csv", "CMTSOLUTION", "input.inf", "params.in"])
def test_a_huge_file_is_not_split_up(tmp_path, name, contents):
    (tmp_path / name).write_bytes(contents)
    tracemalloc.start()
    try:
        with contextlib.suppress(pyfilo.InputError):
            SAMPLES[name][0](tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 4 * len(contents)
    finally:
        tracemalloc.stop()
