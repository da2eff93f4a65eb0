"""The 3-D solver against closed forms, and the laws that it must keep."""

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.signal.windows import tukey

import pyfilo
from pyfilo.source._tensors import as_matrix, double_couple
from pyfilo.source._time_functions import moment_function
from solver_cases import config_of, misfits, table, write_plane

VP, VS, DENSITY = 5.0, 2.9, 2.6
ROCK = {"density": DENSITY, "vp": VP, "vs": VS}
SEDIMENT = {"density": 1.9, "vp": 2.1, "vs": 0.8, "qp": 100, "qs": 50}
TENSOR = [0.3, -0.8, 0.5, 0.4, -0.6, 0.7]


def simulate(source, stations, layers=None, duration=1.5, grid=None, **tables):
    config = {
        "grid": {"x": [-1.5, 1.5], "y": [-1.5, 1.5], "bottom": 3, "spacing": 0.15, "absorber": 8} | (grid or {}),
        "model": {"layer": layers or [ROCK | {"top": 0}]},
        "time": {"duration": duration},
        "source": [source],
        "station": [{"name": f"S{number}"} | station for number, station in enumerate(stations)],
    }
    return pyfilo.simulate(config | tables, threads=1)


def at(x, y, depth=None):
    return {"x": x, "y": y, "depth": depth}


def miss(computed, expected):
    return np.linalg.norm(computed - expected) / np.linalg.norm(expected)


def stokes(offset, time, history):
    """Displacement in m per N as (component, force, time) in unbounded rock; Aki and Richards, equation 4.23."""
    r, vp, vs = 1e3 * np.linalg.norm(offset), 1e3 * VP, 1e3 * VS
    pair, eye = np.outer(offset, offset)[..., None] * (1e3 / r) ** 2, np.eye(3)[..., None]
    lags = np.linspace(r / vp, r / vs, 400)
    near = trapezoid(lags * history(time[:, None] - lags), lags)
    far = pair * history(time - r / vp) / vp**2 + (eye - pair) * history(time - r / vs) / vs**2
    return ((3 * pair - eye) * near / r**3 + far / r) / (4e3 * np.pi * DENSITY)


@pytest.mark.parametrize("grid", [{}, {"spacing": [0.15, 0.12], "dz": 0.06, "grow_below": 3.5, "dz_max": 0.18}])
@pytest.mark.parametrize("kind", ["force", "tensor"])
def test_a_source_between_nodes_in_unbounded_rock(kind, grid):
    origin, places = np.array([0.07, -0.11, 4.53]), np.array([[1.01, 0.42, 5.36], [-0.33, 1.17, 4.1]])
    vector, step = np.array([2e12, -1e12, 3e12]), 1e-4
    source = (
        at(*origin)
        | {"duration": 0.8}
        | ({"force": vector.tolist()} if kind == "force" else {"tensor": TENSOR, "moment": 1e15})
    )
    output = {"quantities": ["displacement"]}  # the free surface's echo comes after the end
    traces = simulate(source, [at(*position) for position in places], grid={"bottom": 6} | grid, output=output).traces
    for place, computed in zip(places, traces["displacement"].values, strict=True):

        def green(shift, place=place):
            return stokes(place - origin - shift, traces["time"].values, lambda time: moment_function(time, 0.8))

        slopes = np.array([green(step * axis) - green(-step * axis) for axis in np.eye(3)]) / (2e3 * step)
        expected = np.einsum("qcpt,pq->ct", slopes, 1e15 * as_matrix(TENSOR)) if kind == "tensor" else vector @ green(0)
        assert miss(computed * [[1], [1], [-1]], expected) < 0.01


def test_pressure_in_water_with_its_ghost():
    source = at(0.03, 0.04, 0.62) | {"tensor": [1e12, 1e12, 1e12, 0, 0, 0], "duration": 1.2}
    tables = {
        "output": {"quantities": ["pressure"]},
        "grid": {"spacing": 0.1, "bottom": 3.4, "top": -0.03, "x": [-0.5, 1.2], "y": [-0.5, 0.5]},
    }
    traces = simulate(source, [at(0.93, 0.04, 0.41)], [SEDIMENT | {"top": 3}], 2.4, **tables).traces
    expected = 0
    for depth, sign in ((0.62, 1), (-0.62, -1)):
        r = np.hypot(0.9, 0.41 - depth)
        angle = np.pi * np.clip((traces["time"].values - r / 1.5) / 1.2, 0, 1)
        second = 9 * np.pi**2 / (4 * 1.2**2) * np.sin(angle) ** 2 * np.cos(angle)  # of Küpper's rise
        expected += sign * 1e12 * second / (4 * np.pi * 1500**2 * 1e3 * r)
    assert miss(traces["pressure"].values[0, 0], expected) < 0.02


def test_an_explosion_in_water_leaves_no_eddies():
    source = at(0.02, 0.03, 0.43) | {"tensor": [1, 1, 1, 0, 0, 0], "duration": 1.2, "start": 0.3}
    velocity = (
        simulate(source, [at(0.3, 0, 0.5)], [SEDIMENT | {"top": 1}], 8, {"bottom": 1.8}).traces["velocity"].values
    )
    assert np.abs(velocity[..., -10:]).max() < 0.01 * np.abs(velocity).max()


@pytest.mark.parametrize(
    ("station", "is_afloat"), [(at(0.3, 0, 0.5), True), (at(0.3, 0, 1), False), (at(0.3, 0), False)]
)
def test_a_station_above_the_seafloor_is_named(station, is_afloat):
    source = at(0, 0, 1.3) | {"tensor": TENSOR, "duration": 1.2}
    result = simulate(source, [station], [SEDIMENT | {"top": 1}], 0.2, {"bottom": 1.8})
    assert ("are in the water" in "".join(result.summary["warnings"])) == is_afloat


@pytest.mark.parametrize("cells", [0.9, 1.5, 2.2, 3.4])
def test_pressure_under_a_thin_sea_is_its_mass_times_its_acceleration(cells):
    source, output = (
        at(0, 0, 2) | {"tensor": TENSOR, "duration": 4},
        {"quantities": ["pressure", "velocity"], "dt": 0.05},
    )
    layers, grid = [ROCK | {"top": 0.05 * cells}], {"dz": 0.05, "spacing": 0.3, "grow_below": 0.4, "growth": 1.15}
    result = simulate(source, [at(0.7, 0.4)], layers, 4, grid, output=output)
    traces, warned = result.traces, "rough" in "".join(result.summary["warnings"])
    assert warned == (cells < 2)
    expected = 1000 * 50 * cells * np.gradient(traces["velocity"].values[0, 2], 0.05)
    assert miss(traces["pressure"].values[0, 0], expected) < (0.25 if warned else 0.1)


def test_stress_and_strain_obey_hookes_law_in_a_turned_frame():
    source = at(0, 0, 1.5) | {"tensor": TENSOR, "moment": 1e15, "duration": 0.9}
    tables = {
        "output": {"quantities": ["stress", "strain"]},
        "frame": {"latitude": 33, "longitude": 136, "rotation": 25},
    }
    traces = simulate(source, [at(0.8, 0.5, 0.9)], **tables).traces
    strain, mu = traces["strain"].values[0], 1e9 * DENSITY * VS**2
    stress = 2 * mu * strain + (1e9 * DENSITY * VP**2 - 2 * mu) * strain[:3].sum(axis=0) * (np.arange(6) < 3)[:, None]
    assert miss(traces["stress"].values[0], stress) < 0.02


def test_turning_the_grid_changes_no_trace():
    source = {
        "latitude": 60,
        "longitude": 136,
        "depth": 1.2,
        "strike": 20,
        "dip": 50,
        "rake": 70,
        "magnitude": 3,
        "duration": 0.9,
    }
    station = {"latitude": 60.008, "longitude": 136.012}
    first, second = (
        simulate(source, [station], frame={"latitude": 60, "longitude": 136, "rotation": turn}) for turn in (0, 40)
    )
    assert miss(second.traces["velocity"].values, first.traces["velocity"].values) < 0.01
    assert second.stream()[0].stats.sac["az"] == pytest.approx(36.9, abs=0.3)


def test_a_double_couple_is_aki_and_richards():
    strike, dip, rake = np.radians([37, 61, -112])
    tensor = double_couple(37, 61, -112)
    assert tensor[2] == pytest.approx(np.sin(2 * dip) * np.sin(rake))
    assert tensor[4] == pytest.approx(
        -np.cos(dip) * np.cos(rake) * np.cos(strike) - np.cos(2 * dip) * np.sin(rake) * np.sin(strike)
    )
    assert tensor[5] == pytest.approx(
        np.sin(dip) * np.cos(rake) * np.cos(2 * strike) + np.sin(2 * dip) * np.sin(rake) * np.sin(2 * strike) / 2
    )


def test_a_sampled_pulse_and_a_fault_table_equal_their_sources(tmp_path):
    time = np.linspace(0, 0.9, 91)
    np.savetxt(tmp_path / "rate.txt", np.transpose([time, 7 * np.sin(np.pi * time / 0.9) ** 3]))
    (tmp_path / "fault.csv").write_text(
        "x,y,depth,strike,dip,rake,moment,start,duration\n0.4,0,1.2,10,30,90,2e14,0.2,0.9\n"
    )
    mechanism, stations = {"strike": 10, "dip": 30, "rake": 90, "moment": 2e14}, [at(1, 0.5)]
    sampled = at(0, 0, 1) | mechanism | {"rate_file": tmp_path / "rate.txt"}
    options = {"output": {"dt": 0.05}, "fault": {"table": tmp_path / "fault.csv"}}
    both = simulate(sampled, stations, **options).traces["velocity"].values
    parts = [at(0, 0, 1) | mechanism, at(0.4, 0, 1.2) | mechanism | {"start": 0.2}]
    total = sum(
        simulate(part | {"duration": 0.9}, stations, output={"dt": 0.05}).traces["velocity"].values for part in parts
    )
    assert miss(both, total) < 0.002


def test_a_fault_table_may_be_columns():
    patch = at(0.4, 0, 1.2) | {"strike": 10, "dip": 30, "rake": 90, "moment": 2e14, "duration": 0.9}
    columns = {heading: np.array([value]) for heading, value in patch.items()}
    alone = simulate(patch, [at(1, 0.5)], duration=0.8)
    doubled = simulate(patch, [at(1, 0.5)], duration=0.8, fault={"table": columns})
    assert miss(doubled.traces["velocity"].values, 2 * alone.traces["velocity"].values) < 1e-5
    assert "in memory" in doubled.summary["config"]["fault"]["table"]
    with pytest.raises(pyfilo.InputError, match="a file, or a mapping of columns"):
        simulate(patch, [at(1, 0.5)], fault={"table": 7})


def wedge(folder, floor=(0.8, 0.15, 0.05)):
    spans = ([-2, 2], [-2, 2])
    tops = [
        write_plane(folder / f"{number}.nc", plane, *spans) for number, plane in enumerate([floor, (1.3, 0.3, -0.05)])
    ]
    return [SEDIMENT | {"top": tops[0]}, ROCK | {"top": tops[1]}]


def test_reciprocity_under_a_sloping_seafloor(tmp_path):
    layers, station, source = wedge(tmp_path), at(0.93, -0.41), at(-0.6, 0.52, 1.9)
    forward = simulate(
        source | {"tensor": TENSOR, "duration": 2}, [station], layers, 4, output={"quantities": ["displacement"]}
    )
    pushed = station | {"on": "floor", "force": [1, 0, 0], "duration": 2}
    back = simulate(pushed, [source], layers, 4, output={"quantities": ["strain"]})
    reciprocal = np.multiply(TENSOR, [1, 1, 1, 2, 2, 2]) @ back.traces["strain"].values[0]
    assert miss(reciprocal, forward.traces["displacement"].values[0, 0]) < 1e-3


@pytest.mark.parametrize("depth", [1.17, 1.24, 1.37])
def test_strain_beside_an_interface_is_its_own_layers(depth):
    """Shear stress on a flat interface is smooth across it, so it tells each side's strain."""
    layers = [{"top": 0, "density": 2.2, "vp": 3.2, "vs": 1.6}, ROCK | {"top": 1.21}]
    source, output = at(-0.8, 0, 2.3) | {"force": [1, 0, 0], "duration": 3}, {"quantities": ["stress", "strain"]}
    traces = simulate(source, [at(0.5, 0.2, depth)], layers, 3, output=output).traces.sel(element="xz")
    rigidity = 1e9 * (2.2 * 1.6**2 if depth < 1.21 else DENSITY * VS**2)
    assert miss(2 * rigidity * traces["strain"].values, traces["stress"].values) < 0.15


def test_a_tilted_half_space_is_a_flat_one_turned(tmp_path):
    dip = np.arctan(0.3)
    turn = np.array([[np.cos(dip), 0, -np.sin(dip)], [0, 1, 0], [np.sin(dip), 0, np.cos(dip)]])
    origin, places, force = (
        np.array([-0.7, -0.3, 0.5]),
        np.array([[0.9, 0.4, 0], [0.3, -0.8, 0], [0.9, 0.4, 0.5]]),
        np.array([1, 2, 3.0]),
    )
    grid, plane = {"x": [-2.5, 2.5], "bottom": 2.5}, write_plane(tmp_path / "plane.nc", (0, 0.3, 0), [-3, 3], [-3, 3])
    velocities = []
    for matrix, top in ((np.eye(3), 0), (turn, plane)):
        source = at(*matrix @ origin) | {"force": (matrix @ force).tolist(), "duration": 0.8}
        stations = [at(*matrix @ position) if position[2] else at(*(matrix @ position)[:2]) for position in places]
        traces = simulate(
            source, stations, [ROCK | {"top": top}], 1.5, grid, model={"layer": [ROCK | {"top": top}], "sea": False}
        ).traces
        velocities.append(matrix.T @ (traces["velocity"].values * [[1], [1], [-1]]))
    misses = [miss(tilted, flat) for flat, tilted in zip(*velocities, strict=True)]
    assert max(misses[:2]) < 0.15  # on the slope itself the error is of first order
    assert misses[2] < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_rugged_relief_at_a_coast_stays_stable(tmp_path, seed):
    import xarray

    rng, axis = np.random.default_rng(seed), ("x", np.linspace(-1.5, 1.5, 9), {"units": "km"})
    depth = (("y", "x"), rng.uniform(-0.5, 0.8, (9, 9)), {"units": "km", "positive": "down"})
    xarray.Dataset({"z": depth}, {"x": axis, "y": ("y", *axis[1:])}).to_netcdf(tmp_path / "relief.nc")
    source = at(0, 0, 1.5) | {"tensor": TENSOR, "moment": 1e15, "duration": 0.5}
    result = simulate(source, [at(1, 1)], [ROCK | {"top": tmp_path / "relief.nc"}], 16, {"bottom": 2, "dz": 0.1})
    energy = result.summary["kinetic_energy"]["joules"]
    assert max(energy[-4:]) < max(energy[:4])


def test_skipping_quiet_cells_changes_nothing():
    source, wide = at(-1, 0, 1) | {"tensor": TENSOR, "duration": 0.9}, {"x": [-1.5, 9]}
    skipped, whole = (simulate(source, [at(5, 0)], None, 2.5, wide | {"skip_quiet": skip}) for skip in (True, False))
    assert skipped.summary["skipped_share"] > 0.2 > whole.summary["skipped_share"]
    assert miss(skipped.traces["velocity"].values, whole.traces["velocity"].values) < 1e-4


def test_decimation_keeps_the_band_and_drops_the_rest():
    source = at(0, 0, 1.5) | {"tensor": TENSOR, "duration": 0.25}
    fine, coarse = (
        simulate(source, [at(1, 0)], None, 6, time={"start": -2.4, "duration": 7.2, "dt": 0.01}, output={"dt": dt})
        for dt in (0.01, 0.2)
    )
    spectra = [
        np.fft.rfft(result.traces["velocity"].values[0, 0, :-1] * tukey(round(7.2 / dt), 0.5, sym=False)) * dt
        for result, dt in ((fine, 0.01), (coarse, 0.2))
    ]
    assert np.abs(spectra[0][18:]).max() > np.abs(spectra[0][:12]).max()  # so that aliasing would show
    assert miss(spectra[1][:11], spectra[0][:11]) < 0.005


def test_an_ocean_on_sediment_against_wavenumber_integration(shared):
    name = "case3_ocean_flat"  # on cells twice as wide as the long validation's
    velocity = pyfilo.simulate(config_of(shared, name, spacing=0.2, dz=0.1, absorber=10), threads=1).traces["velocity"]
    assert misfits(velocity.values, table(shared, name), 0.08, 0.5).max() < 3
