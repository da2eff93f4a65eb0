"""Random seafloor stations with soft sediment, and the config that a user with no prior knowledge would write."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import pyfilo
from pyfilo.earth.layered._relations import BROCHER_VP, density_from_vp, relation
from pyfilo.plugin_api import write_sac, write_table

DT, GAUSS, TRACE_NOISE, VELOCITY_NOISE = 0.05, 8.0, 0.02, 0.01


def random_model(rng):
    """Return 1-5.5 km of water, one or two sediments of Vs 0.15-0.8 km/s, and one or two layers of crust."""
    sediments, crusts = rng.integers(1, 3, 2)
    sediment_vs = np.sort(rng.uniform(0.15, 0.8, sediments))
    sediment_thickness = rng.uniform(0.1, 1.2, sediments) / sediments
    vs = np.concatenate([sediment_vs, np.sort(rng.uniform(2.0, 3.4, crusts)), [rng.uniform(3.5, 4.5)]])
    thickness = np.concatenate([sediment_thickness, rng.uniform(1.0, 3.0, crusts), [0]])
    vp = relation(BROCHER_VP, vs)
    return pyfilo.LayeredModel(thickness, vp, vs, density_from_vp(vp), water_depth=round(rng.uniform(1, 5.5), 3))


def write_station(folder, seed):
    """Write a station's data, and return its true model and its config. An odd seed adds a Rayleigh curve."""
    rng = np.random.default_rng(seed)
    model, slowness = random_model(rng), round(rng.uniform(0.05, 0.075), 4)
    folder.mkdir(parents=True, exist_ok=True)
    greens = pyfilo.greens_function(model, slowness, DT, (-2, 12), GAUSS)
    noise = gaussian_filter1d(rng.standard_normal(greens.time.size), 1 / (2**0.5 * GAUSS * DT), truncate=8, mode="wrap")
    radial = greens.radial / greens.vertical[round(2 / DT)] + TRACE_NOISE * noise / noise.std()
    write_sac(folder / "radial.sac", radial, DT, -2)
    trace = {"file": str(folder / "radial.sac"), "slowness": slowness, "gauss": GAUSS, "window": [0.0, 10.0]}
    data = [{"kind": "greens_function"} | trace]
    if seed % 2:
        frequency = np.geomspace(0.1, 0.5, 12)
        velocity = pyfilo.dispersion(model, 1 / frequency).phase_velocity
        sigma = VELOCITY_NOISE * velocity
        curve = {"frequency_hz": frequency, "phase_velocity_km_s": rng.normal(velocity, sigma), "sigma_km_s": sigma}
        write_table(folder / "rayleigh.csv", curve)
        data.append({"kind": "dispersion", "file": str(folder / "rayleigh.csv")})
    return model, {
        "model": {
            "water_depth": model.water_depth,
            "max_depth": model.water_depth + 9,
            "half_space": {"vs": [3.0, 4.7]},
        },
        "prior": {"kind": "absolute", "layers": [1, 12], "vs": [0.1, 4.5]},
        "data": data,
        "sampler": {"seed": 1},
    }
