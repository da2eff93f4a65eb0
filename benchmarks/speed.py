"""One core, against SEIS_FILO and disba."""

import contextlib
import re
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

import pyfilo
from pyfilo._kernels import fortran
from pyfilo.config._loading import read_config
from pyfilo.inference.problem._problem import build_problem
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.plugin_api import ModelBatch
from pyfilo_legacy.seis_filo._convert import convert
from pyfilo_legacy.seis_filo._syntax import ParameterFile

ROUNDS = 4
LADDER_LENGTH = 50_000  # about what prism-joint needs to converge


def chain_steps(options):
    """Chain steps per CPU second on prism-joint: the same job file, moves, chains and length in both programs.

    The two take turns, so that a change in the machine's speed hits both.
    """
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(options.job / "seis-filo", folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        Path(folder).chmod(0o700)
        job = Path("joint_inv.in")
        text = job.read_text() + "n_iter = 250\nn_burn = 250\nn_corr = 10\n"
        job.write_text(text)
        Path("ours").mkdir()
        ladder = Ladder(build_problem(read_config(convert(ParameterFile(job), Path("ours"), False, 1).write(job))))
        for turn in range(ROUNDS):
            for index in range(10 * turn, 10 * turn + 10):
                state, began = ladder.start(index), time.process_time()
                layers = ladder.advance(index, state, 250)[1]["rows"].mean() - 1
                ours.append((time.process_time() - began, layers))
            if options.seis_filo:
                job.write_text(text + f"i_seed1 = {1234567 * (turn + 1)}\n")
                theirs.append(_time_peer(options.seis_filo, job))
    for name, runs in (("pyfilo", ours), ("SEIS_FILO", theirs)):
        if runs:
            seconds, layers = np.mean(runs, axis=0)
            yield f"{name}: {5000 / seconds:,.0f} steps/s, with {layers:.1f} layers on average"
    if theirs:
        yield f"ratio: {np.mean(theirs, axis=0)[0] / np.mean(ours, axis=0)[0]:.0f} (target: 25)"
    else:
        yield "no ratio: give the peer, as in make bench SEIS_FILO=/path/to/joint_inv"


def _time_peer(program, job):
    """Return its CPU seconds less those of its start, and its cold chains' mean layer count."""

    def seconds(path):
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        subprocess.run([program, path], check=True, capture_output=True)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    Path("start.in").write_text(job.read_text() + "n_iter = 1\nn_burn = 1\n")
    start, whole = seconds("start.in"), seconds(job)
    models = re.findall(r"^ *> *\S.*\n((?:[^>\n]+\n)+)", Path("vmod_out.000").read_text(), re.MULTILINE)
    return whole - start, np.mean([model.count("\n") - 2 for model in models[len(models) // 2 :]])


def best_times(*functions, seconds=3):
    """Return each function's shortest time, calling them in turn."""
    best, end = [np.inf] * len(functions), time.perf_counter() + seconds
    while time.perf_counter() < end:
        for index, function in enumerate(functions):
            for _ in range(3):
                began = time.perf_counter()
                function()
                best[index] = min(best[index], time.perf_counter() - began)
    return best


def _disba_columns(model):
    water = (model.water_depth, model.water_vp, 0, model.water_density)
    solid = (model.thickness, model.vp, model.vs, model.density)
    return [np.append([top] * bool(model.water_depth), rest) for top, rest in zip(water, solid, strict=True)]


def _disba(model, periods):
    from disba import PhaseDispersion

    columns = _disba_columns(model)
    return lambda: PhaseDispersion(*columns)(periods).velocity


def sensitivities(options):
    """The derivatives by Vs at ten periods, against disba's finite differences. Ours include the other three."""
    from disba import PhaseSensitivity

    for name, longest in (("ocean_prism", 20), ("land_lvz", 100), ("thin40", 50)):
        model = pyfilo.read_model(options.shared / "reference/layered" / name / "model.csv")
        periods, peer_model = np.geomspace(2, longest, 10), PhaseSensitivity(*_disba_columns(model))
        ours, theirs = (
            lambda model=model, periods=periods: pyfilo.sensitivity(model, periods).vs,
            lambda peer=peer_model, periods=periods: [
                peer(period, parameter="velocity_s").kernel for period in periods
            ],
        )
        difference = np.abs(ours() - np.array(theirs())[:, -model.vs.size :]).max() / ours().max()
        mine, peer = best_times(ours, theirs, seconds=1.5)
        yield (
            f"{name}: {1e6 * mine:.0f} against {1e6 * peer:.0f} µs, ratio {peer / mine:.0f} (target: 50); "
            f"they differ by {difference:.0%} of the peak"
        )


def rayleigh_curves(options):
    """A fundamental Rayleigh curve, against disba with its default step."""
    problem = build_problem(read_config(options.job / "invert.toml"))
    term, layered = problem.terms[1], options.shared / "reference/layered"
    periods = term.data.details["period"][::-1].copy()
    cases = {
        "prism-joint": (options.job / "true_model.csv", periods),
        "ocean_prism": (layered / "ocean_prism/model.csv", np.geomspace(2, 20, 30)),
        "land_lvz": (layered / "land_lvz/model.csv", np.geomspace(2, 100, 30)),
        "thin40": (layered / "thin40/model.csv", np.geomspace(1, 50, 30)),
    }
    for name, (path, case_periods) in cases.items():
        model = pyfilo.read_model(path)
        ours, theirs = (
            (lambda model=model, periods=case_periods: pyfilo.dispersion(model, periods).phase_velocity),
            _disba(model, case_periods),
        )
        difference = np.abs(ours() / theirs() - 1).max()
        mine, peer = best_times(ours, theirs, seconds=1.5)
        yield (
            f"cold, {name}: {1e6 * mine:.0f} against {1e6 * peer:.0f} µs, "
            f"ratio {peer / mine:.1f} (target: 20); they differ by {difference:.0e}"
        )
    ladder = Ladder(problem)
    state = ladder.advance(0, ladder.start(0), 5000)[0]
    models = []
    for _ in range(4):  # what the sampler proposes, at all temperatures
        state = ladder.advance(0, state, int(state["iteration"]) + 200)[0]
        models += ladder.batches[fortran.sampler.propose_moves(ladder.descriptors)]
    batch, peers = ModelBatch.of(models), [_disba(model, periods) for model in models]
    difference = np.median(np.abs(term.forward(batch)[:, ::-1] / [peer() for peer in peers] - 1).max(axis=1))
    mine, peer = np.divide(best_times(lambda: term.forward(batch), lambda: [solve() for solve in peers]), len(batch))
    yield (
        f"in an inversion, {batch.n_layers.mean():.0f} layers: {1e6 * mine:.1f} against {1e6 * peer:.0f} µs, "
        f"ratio {peer / mine:.0f} (target: 20); they typically differ by {difference:.0e}"
    )


def ten_modes(options):
    """Rayleigh modes 0-9 at 30 periods, against disba with its default step."""
    from disba import PhaseDispersion

    for name, periods in (("ocean_prism", (0.2, 2)), ("land_lvz", (0.5, 5)), ("thin40", (0.2, 2))):
        model = pyfilo.read_model(options.shared / "reference/layered" / name / "model.csv")
        periods, peer_model = np.geomspace(*periods, 30), PhaseDispersion(*_disba_columns(model))
        ours, theirs = (
            lambda model=model, periods=periods: [
                pyfilo.dispersion(model, periods, mode=mode).phase_velocity for mode in range(10)
            ],
            lambda peer=peer_model, periods=periods: [peer(periods, mode).velocity for mode in range(10)],
        )
        roots, peer_roots = np.isfinite(ours()).sum(), sum(map(len, theirs()))
        mine, peer = best_times(ours, theirs, seconds=1.5)
        yield (
            f"{name}: {1e3 * mine:.2f} against {1e3 * peer:.1f} ms, ratio {peer / mine:.0f} (target: 20); "
            f"{roots} and {peer_roots} roots"
        )


def arithmetic(options):
    """The propagator's floating-point rate, against that of a large matrix product on the same core."""
    ladder = Ladder(problem := build_problem(read_config(options.job / "invert.toml")))
    ladder.advance(0, ladder.start(0), 5000)
    batch = ladder.batches[fortran.sampler.propose_moves(ladder.descriptors)]
    transform = problem.terms[0].forward._elastic
    arguments = (*batch._kernel_arguments, transform._elastic_codes, transform._parameters, transform._filters)
    square = np.ones((800, 800))
    ours, peak = best_times(lambda: fortran.waves.spectra(*arguments, transform.frequencies), lambda: square @ square)
    # For each layer and frequency: three phase factors of 6 operations, and two forms of 58.
    rate, limit = 134 * batch.n_layers.sum() * transform.frequencies / ours / 1e9, 2 * 800**3 / peak / 1e9
    yield f"{rate:.0f} against {limit:.0f} Gflop/s, or {rate / limit:.0%}"


def python_share(options):
    """The share of the default sampler's time on prism-joint that is spent outside Fortran, NumPy's FFT included."""
    inside = [0.0]

    def timed(function):
        def call(*arguments):
            began = time.perf_counter()
            result = function(*arguments)
            inside[0] += time.perf_counter() - began
            return result

        return call

    modules = {name: getattr(fortran, name) for name in ("waves", "sampler")}
    wrapped = {
        name: SimpleNamespace(**{key: timed(routine) for key, routine in vars(module).items()})
        for name, module in modules.items()
    }
    with mock.patch.multiple(fortran, **wrapped):
        ladder = Ladder(build_problem(read_config(options.job / "invert.toml")))
        began = time.perf_counter()
        ladder.advance(0, ladder.start(0), LADDER_LENGTH)
        total = time.perf_counter() - began
    rate = LADDER_LENGTH * ladder.problem.sampler.chains / total
    yield f"{1 - inside[0] / total:.1%} (target: under 15 %), at {rate:,.0f} steps/s"
