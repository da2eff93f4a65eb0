"""Print the benchmarks. Each is a ratio to a peer or a baseline, taken in the same run. Use an idle machine."""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits

import convergence
import correlation
import deconvolution
import differences
import efficiency
import envelopes
import moment_tensors
import searching
import speed
from pyfilo._kernels import BUILD

PARTS = {
    "steps": speed.chain_steps,
    "rayleigh": speed.rayleigh_curves,
    "modes": speed.ten_modes,
    "sensitivity": speed.sensitivities,
    "arithmetic": speed.arithmetic,
    "python": speed.python_share,
    "multichannel": deconvolution.multichannel,
    "deconvolution": deconvolution.receiver_functions,
    "hk": searching.h_kappa,
    "search": searching.neighbourhood,
    "noise": correlation.station_days,
    "days": correlation.growth,
    "solver": differences.against_openswpc,
    "shortcuts": differences.shortcuts,
    "cmt": moment_tensors.centroid,
    "envelopes": envelopes.growth,
    "converge": convergence.reference_stations,
    "soft": convergence.soft_stations,
    "staircase": convergence.staircase,
    "cores": efficiency.two_cores,
    "ess": efficiency.effective_samples,
    "scaling": efficiency.scaling,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seis-filo", type=Path, help="the path of SEIS_FILO's joint_inv")
    parser.add_argument("--mc3deconv", type=Path, help="the path of MC3deconv's mc3deconv")
    parser.add_argument("--openswpc", type=Path, help="the path of OpenSWPC's single-precision swpc_3d.x")
    parser.add_argument(
        "--release", help="the Python of an environment with an earlier release, to time beside this one"
    )
    parser.add_argument("--seeds", type=int, default=10, help="of each reference station")
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    options = parser.parse_args()
    options.job = options.shared / "reference/prism-joint"
    if set(options.parts) - set(PARTS) or not options.job.is_dir():
        parser.error(f"choose from {', '.join(PARTS)}, with the reference data in {options.shared}")
    print(f"Kernels: {BUILD}")
    with threadpool_limits(1):
        for name in options.parts or PARTS:
            print(f"\n{PARTS[name].__doc__.splitlines()[0]}")
            for line in PARTS[name](options):
                print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
