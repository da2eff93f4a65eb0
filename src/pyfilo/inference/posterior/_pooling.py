"""Several posteriors of one site, mixed into one."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pyfilo._errors import InputError
from pyfilo.inference.posterior._netcdf import load_posterior
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.inference.problem._measures import Measure
from pyfilo.runtime._folders import to_json


def pool(posteriors: Sequence["Posterior | str | Path"]) -> Posterior:
    """Mix posteriors of one site with equal weights, such as those of different back azimuths.

    Each is thinned evenly to the size of the smallest and becomes one chain. The result has converged if all have.
    """
    if isinstance(posteriors, str | Path | Posterior):
        raise InputError("give a list of posteriors or folders to pool")
    parts = [one if isinstance(one, Posterior) else load_posterior(one) for one in posteriors]
    if not parts:
        raise InputError("give at least one posterior to pool")
    ends = [[part.summary["config"]["model"][key] for key in ("water_depth", "max_depth")] for part in parts]
    if np.ptp(ends, axis=0).max() > 1e-6:
        raise InputError(f"posteriors to pool must share water_depth and max_depth; these have {ends}")
    groups = {
        name: _mixed([part.groups[name] for part in parts]) for name in ("posterior", "layers", "prior", "prior_layers")
    }
    summaries = [part.summary for part in parts]
    r_hats = [np.inf if summary["r_hat_max"] is None else summary["r_hat_max"] for summary in summaries]
    summary = {
        "converged": all(part.converged for part in parts),
        "r_hat_max": max(r_hats),
        "ess_min": min(summary["ess_min"] for summary in summaries),
        "chain_steps": sum(summary["chain_steps"] for summary in summaries),
        "pooled": len(parts),
        "advice": "" if all(part.converged for part in parts) else "Resume the runs that have not converged.",
        "warnings": sorted({warning for summary in summaries for warning in summary["warnings"]}),
        "config": summaries[0]["config"],
    }
    summary["measures"] = Posterior(groups, summary)._measures([Measure(**one) for one in summary["config"]["measure"]])
    return Posterior(groups, json.loads(to_json(summary)))


def _mixed(groups: Sequence[xr.Dataset]) -> xr.Dataset:
    draws = min(group.sizes["chain"] * group.sizes["draw"] for group in groups)
    rows = max(group.sizes.get("row", 0) for group in groups)
    variables = {}
    for name, first in groups[0].data_vars.items():
        if set(first.dims) <= {"chain", "draw", "row"} and all(name in group for group in groups):
            flat = [group[name].values.reshape(-1, *group[name].shape[2:]) for group in groups]
            flat = [one[np.arange(draws) * len(one) // draws] for one in flat]
            if "row" in first.dims:
                flat = [np.pad(one, ((0, 0), (0, rows - one.shape[1])), "edge") for one in flat]
            variables[name] = (first.dims, np.array(flat))
    return xr.Dataset(variables, {"chain": np.arange(len(groups)), "draw": np.arange(draws)})
