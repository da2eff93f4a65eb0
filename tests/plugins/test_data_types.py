import numpy as np
import obspy
import pytest

import pyfilo
import reference
from folders import TESTS
from problems import borehole, ladder_of
from pyfilo import testing
from pyfilo.plugin_api import ModelBatch, write_sac

PULSE = np.exp(-((np.arange(200) - 40.0) ** 2) / 50)
RF = {"kind": "receiver_function", "window": [-1, 5]}


def config_of(*tables, water_depth=1.0):
    return borehole() | {"model": {"water_depth": water_depth, "max_depth": 10}, "data": list(tables)}


def load(table, **model):
    return ladder_of(config_of(table, **model)).problem.terms[0].data


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("period_s,phase_velocity_km_s,sigma_km_s\n10,2,0.1\n5,1,0.1\n5,1.25,0.1\n", {}),
        ("Velocity (m/s);Freq [Hz];Error\n1000;0,2;100\n2000;0,1;100\n1250;0,2;100\n", {}),
        (
            "period,type,velocity,velocity_sd\n10,phase,2,.1\n5,C,1,.1\n5,group,3,.1\n5,c,1.25,.1\n",
            {"quantity": "phase_velocity"},
        ),
        ("# Rayleigh phase velocity\n10 2 .1\n5 1 .1\n5 1.25 .1\n", {"columns": ["period", "velocity", "sigma"]}),
        ("T slowness_s_km sigma\n10 0.5 0.025\n5 1 0.1\n5 0.8 0.064\n", {}),
        (
            "a 0.1 2 0.1\n".replace("a", "7") + "7 0.2 1 0.1\n7 0.2 1.25 0.1\n",
            {"columns": ["skip", "frequency", "velocity", "sigma"]},
        ),
        (
            "SURF96 R C X 0 5 1.25 0.1\n\nSURF96 L C X 0 5 3 0.1\nSURF96 R C X 0 10 2 0.1 9\nSURF96 R C X 0 5 1 0.1\n",
            {},
        ),
        (
            "wave,mode,period,c,u,sigma\nR,0,5,1,1,.1\nR,1,5,3,2,.1\nR,0,10,2,1,.1\nR,0,5,1.25,1,.1\n",
            {"quantity": "phase_velocity"},
        ),
    ],
)
def test_a_curve_reads_the_same_in_any_form(tmp_path, text, settings):
    (tmp_path / "a").write_text(text)
    data = load({"kind": "dispersion", "file": tmp_path / "a"} | settings)
    np.testing.assert_allclose(
        [data.details["period"], data.observed, data.errors], [[10, 5, 5], [2, 1, 1.25], [0.1] * 3]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("10 2\n5 1\n", "set columns"),
        ("period,velocity\n10,2000\n", "line 2: give velocity in km/s"),
        ("period,velocity\n10,2\n0,1\n", "line 3"),
        ("period,velocity\n10,nan\n", "line 2"),
        ("period,velocity,sigma\n10,2,0\n20,3,0.1\n", "sigma must be positive"),
        ("SURF96 R C X 0 5 1 0.1\nSURF96 R U X 0 5 1 0.1\n", "set quantity"),
        ("SURF96 R C X 0 5 1 0.1\nSURF96 R C X 0 5\n", "line 2"),
    ],
)
def test_a_faulty_curve_is_explained(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(pyfilo.InputError, match=message):
        load({"kind": "dispersion", "file": tmp_path / "a"})


@pytest.mark.parametrize("quantity", ["phase_velocity", "group_velocity", "ellipticity", "admittance"])
def test_each_surface_wave_quantity_predicts_the_reference(shared, quantity):
    model = reference.model(shared, "ocean_sediment")
    table = {"kind": "dispersion", "file": shared / "reference/layered/ocean_sediment/dispersion.csv", "mode": 1}
    data = load(table | {"quantity": quantity}, water_depth=model.water_depth)
    np.testing.assert_allclose(data.forward(ModelBatch.of([model]))[0], data.observed, rtol=1e-3)


@pytest.mark.parametrize(
    ("file", "column", "settings"),
    [
        ("greens.csv", "p_radial_a8", {"kind": "greens_function", "slowness": 0.06}),
        ("greens.csv", "s_vertical_a8", {"kind": "greens_function", "slowness": 0.11, "phase": "S"}),
        ("receiver_functions.csv", "p_rf_a8", {"slowness": 0.06, "water_level": 0.001, "duration": 102.4}),
        (
            "receiver_functions.csv",
            "s_rf_a8",
            {"slowness": 0.11, "phase": "S", "water_level": 0.001, "duration": 102.4},
        ),
    ],
)
def test_each_trace_predicts_the_reference(shared, tmp_path, file, column, settings):
    table = reference.table(shared, "land_lvz", file)
    direct = {"p_radial_a8": "p_vertical_a8", "s_vertical_a8": "s_radial_a8"}.get(column)
    write_sac(tmp_path / "a", table[column] / (table[direct][100] if direct else 1), 0.05, -5)
    data = load(RF | {"file": tmp_path / "a", "gauss": 8, "window": [-5, 20]} | settings, water_depth=0)
    predicted = data.forward(ModelBatch.of([reference.model(shared, "land_lvz")]))[0]
    np.testing.assert_allclose(predicted, data.observed, atol=3e-4)


def test_the_true_prism_fits_its_job_to_the_stated_noise(shared):
    folder = shared / "reference/prism-joint"
    truth = ModelBatch.of([pyfilo.read_model(folder / "true_model.csv")])
    for term, level in zip(ladder_of(folder / "invert.toml").problem.terms, [0.03, 0.015], strict=True):
        assert term.noise.whiten(term.forward(truth) - term.data.observed).std() == pytest.approx(level, rel=0.15)


@pytest.mark.parametrize(
    ("start", "scale", "header", "program"),
    [
        (-2, 2.5 / np.pi**0.5, {"user0": 2.5, "user4": 0.06, "kuser0": "Rftn"}, "CPS"),
        (-2, 1, {"user0": 2.5, "user4": 0.06}, "CPS"),
        (0, 1, {"user1": 0.06 * 111.195, "user7": 2.5 / 4.44288, "a": 2, "kuser0": "rf", "kuser1": "P"}, "rf"),
        (-2, 1, {"user0": 0.06, "user1": 2.5}, "seispy"),
    ],
)
def test_settings_come_from_each_programs_headers(tmp_path, start, scale, header, program):
    write_sac(tmp_path / "a", scale * PULSE, 0.05, start, **header)
    data = load(RF | {"file": tmp_path / "a"})
    np.testing.assert_allclose([data.details["slowness"], data.details["gauss"]], [0.06, 2.5], rtol=1e-5)
    np.testing.assert_allclose(data.observed, PULSE[20:141], atol=1e-6)
    assert f"as {program} writes it" in data.notes[0]


def test_a_doubtful_header_is_asked_for(tmp_path):
    write_sac(tmp_path / "a", PULSE, 0.05, -2, user0=6.67, user2=2.5)
    with pytest.raises(pyfilo.InputError, match=r"name its header.*user0 = 6\.67"):
        load(RF | {"file": tmp_path / "a"})
    data = load(RF | {"file": tmp_path / "a", "slowness": "USER0 s/deg", "gauss": "user2"})
    assert data.details["slowness"] == pytest.approx(0.06, rel=1e-3)


def test_the_snu_files_are_read_as_they_are(shared):
    terms = ladder_of(TESTS / "real/snu-invert.toml").problem.terms
    np.testing.assert_allclose([term.data.observed.max() for term in terms[:2]], [0.59, 0.56], atol=0.02)
    assert [term.data.x.size for term in terms[2:]] == [278, 40]
    crust = pyfilo.read_model(shared / "real/land-snu/end.mod")
    for term in terms[2:]:
        exact = getattr(pyfilo.dispersion(crust, term.data.x), term.data.details["quantity"])
        np.testing.assert_allclose(term.forward(ModelBatch.of([crust]))[0], exact, atol=1e-3)


def test_files_are_stacked_or_kept_apart(tmp_path):
    for number, slowness in enumerate([0.05, 0.06, 0.08]):
        write_sac(tmp_path / f"{number}.sac", (number + 1) * PULSE, 0.05, -2, user0=2.5, user4=slowness)
    stack = load(RF | {"file": tmp_path / "[01].sac"})
    assert (stack.observed.max(), stack.details["slowness"]) == pytest.approx((1.5, 0.055))
    assert len(ladder_of(config_of(RF | {"file": tmp_path / "*.sac", "stack": False})).problem.terms) == 3
    with pytest.raises(pyfilo.InputError, match="too wide for one stack"):
        load(RF | {"file": tmp_path / "*.sac"})


def test_a_stream_is_read_as_its_files(tmp_path):
    for number, slowness in enumerate([0.05, 0.06]):
        write_sac(tmp_path / f"{number}.sac", (number + 1) * PULSE, 0.05, -2, user0=2.5, user4=slowness, kstnm="A")
    stream = obspy.read(tmp_path / "*.sac")
    for in_memory, pattern in ((stream, "*.sac"), (stream[1], "1.sac")):
        data, expected = load(RF | {"file": in_memory}), load(RF | {"file": tmp_path / pattern})
        np.testing.assert_array_equal([data.x, data.observed], [expected.x, expected.observed])
        assert (data.details, data.notes, data.sources) == (expected.details, expected.notes, expected.sources)
    apart = ladder_of(config_of(RF | {"file": stream, "stack": False, "time_shift": [-0.1, 0.1]})).problem
    assert [term.data.name for term in apart.terms] == ["A 1", "A 2"]
    stream[1].stats.station = "B"
    with pytest.raises(pyfilo.InputError, match="the stations A, B"):
        load(RF | {"file": stream})


def test_sediment_q_and_a_time_shift_are_recovered(tmp_path):
    model = pyfilo.LayeredModel(
        [0.5, 0], [1.8, 5], [0.45, 3], [1.8, 2.5], qp=[60, np.inf], qs=[30, np.inf], water_depth=1
    )
    late = pyfilo.greens_function(model, 0.06, 0.1, (-1.07, 9), 4).radial
    late /= pyfilo.greens_function(model, 0.06, 0.1, (0, 0), 4).vertical[0]
    write_sac(tmp_path / "a.sac", late, 0.1, -1)
    table = {"kind": "greens_function", "file": tmp_path / "a.sac", "slowness": 0.06, "gauss": 4, "window": [0, 6]}
    config = {
        "model": {"water_depth": 1, "max_depth": 1.5, "half_space": {"vs": 3, "vp": 5, "density": 2.5}, "density": 1.8},
        "prior": {"kind": "absolute", "layers": 1, "vs": [0.42, 0.48], "vp_vs": 4},
        "data": [table | {"sigma": 0.02, "sediment_q": [5, 500], "time_shift": [-0.15, 0.15]}],
        "sampler": {"ladders": 1, "chains": 4, "iterations": 3000},
    }
    samples = pyfilo.invert(config, workers=1).samples
    assert samples["sediment_q"].median() == pytest.approx(30, rel=0.15)
    assert samples["time_shift_a_sac_s"].median() == pytest.approx(0.07, abs=0.01)
    testing.check_config(config)


def test_the_bundled_parts_keep_the_contract(station):
    constraints = [
        'kind = "rising"',
        'kind = "minimum_thickness"\nthickness = 0.1',
        'kind = "interface"\ndepth = 3\nsigma = 0.1',
    ]
    text = station.read_text().replace('"rayleigh.csv"', '"rayleigh.csv"\nnoise = "student"')
    station.write_text(text + "".join(f"[[constraint]]\n{one}\n" for one in constraints))
    assert testing.check_config(station) is None


def test_each_trace_has_its_own_time_shift_and_its_own_phase(tmp_path):
    write_sac(tmp_path / "a", PULSE, 0.05, -2, user0=2.5, user4=0.1, kuser1="S")
    table = RF | {"file": tmp_path / "a", "time_shift": [-0.1, 0.1]}
    with pytest.raises(pyfilo.InputError, match='set phase = "S"'):
        load(table)
    table["phase"] = "S"
    with pytest.raises(pyfilo.InputError, match="a name of its own"):
        ladder_of(config_of(table, table))
    assert len(ladder_of(config_of(table | {"name": "east"}, table | {"name": "west"})).problem.space.scalars) == 2


@pytest.mark.parametrize(("slowness", "warned"), [(0.1, False), (0.125, True)])
def test_a_transform_that_is_too_short_for_trapped_p_is_reported(tmp_path, slowness, warned):
    write_sac(tmp_path / "a", PULSE, 0.2, -8)
    config = {
        "model": {"max_depth": 35, "half_space": {"vs": 4.6, "vp": 8.1}},
        "prior": {"kind": "absolute", "layers": 1, "vs": [3.5, 3.7]},
        "data": [RF | {"file": tmp_path / "a", "phase": "S", "slowness": slowness, "gauss": 1, "sigma": 0.01}],
        "sampler": {"ladders": 1, "chains": 2, "iterations": 100},
    }
    assert any("fast forward model" in one for one in pyfilo.invert(config, workers=1).summary["warnings"]) == warned


def test_a_known_low_velocity_zone_finds_a_start_and_soil_keeps_a_real_density():
    constraints = [{"kind": "rising", "max_drop": 1}, {"kind": "interface", "depth": 3, "sigma": 0.2, "min_jump": -0.1}]
    config = borehole(iterations=600, ladders=1, prior_only=True) | {"constraint": constraints}
    config["prior"] |= {"vs": [0.1, 2], "vp_vs": 2}
    posterior = pyfilo.invert(config, workers=1)
    assert posterior.measure("largest_decrease", (2, 4))["share"] == 1
    assert posterior.groups["layers"]["density_g_cm3"].min() == pytest.approx(1.635, abs=1e-3)
