"""An RF_INV job on a model of our own."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import pyfilo
from pyfilo.plugin_api import write_sac

TRUTH = pyfilo.LayeredModel([3, 0], [5, 5], [2.2, 3.1], [2.535, 2.535], water_depth=2)
LINES = {
    "folder": "'./rslt'",
    "length": "3000\n4000\n10",
    "chains": "6\n2\n15.0",
    "seed": "12345678",
    "traces": "2\n0.06\n0.08\n4.0\n4.0\n1\n1\n1024\n'a.trc'\n\"b.trc\"\n0.0 5.0",
    "deconvolved": "0",
    "model": "2.0\n'reference.velmod'\n0",
    "interfaces": "1 5\n0.0 10.0\n0.05",
    "prior": "2\n0.6\n0.2",
    "noise": "0.005 0.005\n0.002 0.02",
    "steps": "0.03\n0.02\n0.02\n0.001",
    "bins": "50\n40\n30\n20\n10\n25\n-0.8 0.8",
    "bounds": "0.1 8.6\n1.0 4.0\n0.0 5.0",
}


def write_job(folder, **changes):
    lines, rng = LINES | changes, np.random.default_rng(0)
    (folder / "params.in").write_text("".join(f"# {name}\n{text}\n" for name, text in lines.items()))
    (folder / "reference.velmod").write_text("0 5 2.89\n5 5 2.89\n10 5 2.89\n")
    for name, slowness in (("a", 0.06), ("b", 0.08)):
        greens = pyfilo.greens_function(TRUTH, slowness, 0.05, (0, 5), 4)
        trace = greens.radial / greens.vertical[0]
        if lines["deconvolved"] == "1":
            trace = pyfilo.receiver_function(
                TRUTH, slowness, 0.05, (0, 5), 4, water_level=0.001, duration=51.2
            ).amplitude
        noise = gaussian_filter1d(rng.standard_normal(301), 1 / (4 * 0.05 * np.sqrt(2)))[100:201]
        write_sac(folder / f"{name}.trc", trace + 0.005 * noise / noise.std(), 0.05, 0)
    return folder / "params.in"
