import contextlib
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import pyfilo
import reference
from commands import MPIRUN, edit, pyfilo_command
from problems import ladder_of
from pyfilo.plugin_api import ModelBatch, read_waveform
from pyfilo_legacy import _commands as legacy

TRACE_JOB = {"recv_func_out": "out.sac", "a_gauss": 8, "correct_amp": "T", "deconv_flag": ".true.", "damp": "1.d-3"}
TRACE_JOB |= {"t_pre": 5, "n_smp": 2048, "delta": 0.05, "rayp": 0.06, "rf_phase": "P"}
CURVE_JOB = {"disper_out": "out.txt", "freq_or_period": "period", "xmin": 2, "xmax": 20, "dx": 2, "cmin": 0.1}
CURVE_JOB |= {"cmax": 4.6, "dc": 0.01, "disper_phase": "R", "n_mode": 0}


@pytest.fixture
def samples(shared, tmp_path):
    return Path(shutil.copytree(shared / "legacy/seis-filo/sample", tmp_path / "sample", copy_function=shutil.copyfile))


def run(command, folder, job, **options):
    (folder / "job.in").write_text("".join(f"{key} = {value}\t# a comment\n" for key, value in job.items()))
    with contextlib.chdir(folder):
        command(Path("job.in"), **options)


def trace(shared, folder, name, sampled_peak=False, **changes):
    job = TRACE_JOB | {"vmod_in": shared / "reference/layered" / name} | changes
    run(legacy.recv_func_fwd, folder, job, sampled_peak=sampled_peak)
    return read_waveform(folder / "out.sac").samples[:600]


@pytest.mark.parametrize("name", reference.MODELS)
@pytest.mark.parametrize(("phase", "slowness"), [("P", 0.06), ("S", 0.11)])
@pytest.mark.parametrize("gauss", [2.5, 8])
def test_traces_match_seis_filo(shared, tmp_path, name, phase, slowness, gauss):
    table = reference.table(shared, name, "receiver_functions.csv")
    for kind, flag in (("rf", "T"), ("nodeconv", "F")):
        ours = trace(
            shared, tmp_path, f"{name}/vmod.in", True, deconv_flag=flag, rf_phase=phase, rayp=slowness, a_gauss=gauss
        )
        expected = table[f"{phase.lower()}_{kind}_a{gauss}"]
        np.testing.assert_allclose(ours, expected, atol=1e-4 * np.abs(expected).max(), err_msg=kind)


def test_attenuation_is_used_only_when_asked_for(shared, tmp_path):
    lossy = reference.table(shared, "variants", "receiver_functions.csv")["ocean_prism_q_p_rf_a2.5"]
    elastic = reference.table(shared, "ocean_prism", "receiver_functions.csv")["p_rf_a2.5"]
    for flag, expected in (("T", lossy), ("F", elastic)):
        ours = trace(shared, tmp_path, "variants/ocean_prism_q_vmod.in", is_attenuative=flag, a_gauss=2.5)
        np.testing.assert_allclose(ours, expected, atol=5e-5)


@pytest.mark.parametrize("deconvolved", ["T", "F"])
def test_amplitude_conventions_on_a_half_space(shared, tmp_path, deconvolved):
    angle = np.tan(2 * np.arcsin(0.06 * reference.model(shared, "halfspace").vs[0]))
    for changes, scale in (({}, 1), ({"correct_amp": "F"}, 0.4 / np.pi**0.5), ({"a_gauss": -1}, 1)):
        ours = trace(shared, tmp_path, "halfspace/vmod.in", deconv_flag=deconvolved, **changes)
        assert ours[100] == pytest.approx(scale * angle, rel=1e-3)
    assert len(list(tmp_path.glob("pyfilo_earlier/*/out.sac"))) == 2


def test_undeconvolved_amplitude_and_noise_are_free_of_the_bugs(shared, tmp_path):
    greens = reference.table(shared, "land_crust", "greens.csv")
    clean = trace(shared, tmp_path, "land_crust/vmod.in", deconv_flag="F", a_gauss=2.5)
    np.testing.assert_allclose(clean, greens["p_radial_a2.5"] / greens["p_vertical_a2.5"][100], atol=1e-4)
    noisy = trace(shared, tmp_path, "land_crust/vmod.in", deconv_flag="F", a_gauss=2.5, noise_added=0.05)
    assert np.std(noisy - clean) == pytest.approx(0.05, rel=0.25)


@pytest.mark.parametrize(("wave", "mode"), [("rayleigh", 0), ("rayleigh", 1), ("love", 0)])
def test_dispersion_table(shared, tmp_path, wave, mode):
    table = reference.table(shared, "ocean_prism", "dispersion.csv")
    row = table[(table["wave"] == wave) & (table["mode"] == mode)][3]
    job = CURVE_JOB | {"vmod_in": shared / "reference/layered/ocean_prism/vmod.in", "disper_phase": wave.upper()}
    job |= {"freq_or_period": "freq", "xmin": row["frequency_hz"], "xmax": row["frequency_hz"] + 0.1, "dx": 0.05}
    run(legacy.disper_fwd, tmp_path, job | {"n_mode": mode})
    lines = (tmp_path / "out.txt").read_text().splitlines()
    assert [len(line) for line in lines] == [50] * 3
    expected = np.nan_to_num([row[name] for name in ("frequency_hz", *table.dtype.names[4:8])])
    np.testing.assert_allclose(np.loadtxt(lines)[-1], expected, rtol=1e-3, atol=1e-4)


def test_modes_count_from_cmin_and_the_secular_table_changes_sign_at_each(shared, tmp_path):
    model = reference.model(shared, "ocean_prism")
    roots = [pyfilo.dispersion(model, 4, mode=mode).phase_velocity[0] for mode in range(2)]
    job = CURVE_JOB | {"vmod_in": shared / "reference/layered/ocean_prism/vmod.in", "xmin": 4, "xmax": 4}
    run(legacy.disper_fwd, tmp_path, job | {"cmin": roots[0] + 0.01})
    assert np.loadtxt(tmp_path / "out.txt")[1] == pytest.approx(roots[1], abs=1e-4)
    run(legacy.disper_fwd, tmp_path, job | {"n_mode": -1})
    _, c, value = np.loadtxt(tmp_path / "out.txt").T
    np.testing.assert_allclose(c[:-1][value[1:] * value[:-1] < 0][:2], roots, atol=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"xmn": 1}, "line 12: unknown key 'xmn'; did you mean xmin"),
        ({"dx": "two"}, "line 5: dx"),
        ({"dx": 0}, "line 5: dx is 0"),
    ],
)
def test_a_faulty_job_is_explained(shared, tmp_path, changes, message):
    with pytest.raises(pyfilo.InputError, match=message):
        run(legacy.disper_fwd, tmp_path, CURVE_JOB | {"vmod_in": shared / "reference/layered/thin40/vmod.in"} | changes)


@pytest.mark.parametrize("program", ["disper_fwd", "recv_func_fwd"])
def test_forward_samples_run(samples, program):
    assert pyfilo_command("legacy", program, f"{program}.in", cwd=samples / program).returncode == 0
    assert (samples / program / f"{program}.out").stat().st_size > 1000


def test_joint_sample_writes_every_file_with_one_ladder_per_rank(samples):
    folder = samples / "joint_inv"
    result = pyfilo_command("legacy", "joint_inv", "joint_inv_minimal.in", cwd=folder, prefix=MPIRUN)
    assert result.returncode == 0, result.stderr
    assert pyfilo.load(folder).summary["chain_steps"] == 2 * 5 * 200
    layers = np.loadtxt(folder / "n_layers.ppd")
    assert (len(layers), layers[:, 1].sum()) == pytest.approx((21, 1))
    density = np.loadtxt(folder / "vs_z.ppd").reshape(100, 100, 3)
    np.testing.assert_allclose(density[0, :2], [[1.02, 0.115, 1], [1.06, 0.115, 0]])
    np.testing.assert_allclose(density[..., 2].sum(axis=1), 1, atol=1e-3)
    assert np.loadtxt(folder / "vs_z.mean")[0, 1] == -999
    for name in ("syn_rf001", "syn_phase001", "rf_sigma001", "phase_sigma001"):
        assert np.loadtxt(folder / f"{name}.ppd")[:, -1].sum() > 0.99
    counts = re.findall(r'"(.{16})" +(\d+) +(\d+)', (folder / "proposal.count").read_text())
    assert sum(int(tried) for _, tried, _ in counts) == 2 * 5 * 100
    steps = re.findall(r"^> 1 (\d+)", (folder / "vmod_out.001").read_text(), re.MULTILINE)
    assert list(map(int, steps)) == list(range(110, 201, 10))


def test_the_sample_trace_fits_its_model_best_with_the_sampled_peak(samples):
    truth = ModelBatch.of([pyfilo.read_model(samples / "vmod/vmod.in")])
    misfits = []
    for sampled_peak in (True, False):
        with contextlib.chdir(samples / "joint_inv"):
            legacy.convert(Path("joint_inv.in"), samples / f"job{sampled_peak}", sampled_peak)
        term = ladder_of(samples / f"job{sampled_peak}/invert.toml").problem.terms[0]
        misfits.append(np.std(term.forward(truth) - term.data.observed))
    assert misfits[0] == pytest.approx(0.02, rel=0.1)  # the noise that was added
    assert misfits[0] < misfits[1]


def test_the_converted_prism_job_is_ours(shared, tmp_path):
    folder = shared / "reference/prism-joint"
    with contextlib.chdir(folder / "seis-filo"):
        legacy.convert(Path("joint_inv.in"), tmp_path / "job")
    ours, converted = (ladder_of(path / "invert.toml").problem for path in (folder, tmp_path / "job"))
    assert (converted.space.prior.layers, converted.sampler.chains, converted.sampler.cold_chains) == ((1, 40), 20, 4)
    np.testing.assert_allclose(converted.space.reference[:, :2], ours.space.reference[:, :2], atol=0.02)
    for theirs, own in zip(converted.terms, ours.terms, strict=True):
        np.testing.assert_allclose(theirs.data.observed, own.data.observed[:160], atol=1e-4)


def test_other_options_of_joint_inv(samples):
    folder = samples / "joint_inv"
    job = folder / "joint_inv_minimal.in"
    job.write_text(
        job.read_text() + "\nsolve_vp = T\nvp_bottom = -1\nz_min = 4\nsolve_rf_sig = F\ndiagnostic_mode = T\n"
    )
    edit(folder / "recv_func.in", "F T 0.001", "T F 0.001")
    with contextlib.chdir(folder):
        Path("vs_z.ppd").write_text("earlier")
        legacy.joint_inv(Path(job.name), resume=True)
    assert (folder / "pyfilo_earlier/1/vs_z.ppd").read_text() == "earlier"
    model = next(pyfilo.load(folder).models())
    assert model.vp[-1] == model.vp[-2]
    assert model.top_depth[1] >= 4
    assert np.loadtxt(folder / "rf_sigma001.ppd")[0, 1] == 1
    assert np.loadtxt(folder / "vp_z.mean")[0, 1] == 1.5
    assert np.loadtxt(folder / "likelihood.history").size == 10
