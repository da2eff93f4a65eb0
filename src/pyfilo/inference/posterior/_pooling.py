"""Several posteriors of one site, mixed into one."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pyfilo._errors import InputError
from pyfilo.inference.posterior._netcdf import as_posterior
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.inference.problem._measures import Measure
from pyfilo.runtime._folders import to_json

_POOLED_GROUPS = ("posterior", "layers", "prior", "prior_layers")


def pool(posteriors: Sequence["Posterior | str | Path"]) -> Posterior:
    """Mix posteriors of one site with equal weights, such as those of different back azimuths.

    Parameters
    ----------
    posteriors : sequence of Posterior or path
        The posteriors, or the folders that hold them. They must share ``water_depth`` and ``max_depth``.

    Returns
    -------
    Posterior
        Each part is thinned evenly to the size of the smallest, and becomes one chain. The mixture has converged if
        all its parts have. It keeps their models, but not their data, predictions or diagnostics.
    """
    if isinstance(posteriors, str | Path | Posterior):
        raise InputError("give a list of posteriors or folders to pool")
    parts = [as_posterior(posterior) for posterior in posteriors]
    if not parts:
        raise InputError("give at least one posterior to pool")
    summaries = [part.summary for part in parts]
    ranges = [[summary["config"]["model"][key] for key in ("water_depth", "max_depth")] for summary in summaries]
    if np.ptp(ranges, axis=0).max() > 1e-6:
        raise InputError(f"posteriors to pool must share water_depth and max_depth; these have {ranges}")
    groups = {name: _mix([part.groups[name] for part in parts]) for name in _POOLED_GROUPS}
    converged = all(part.converged for part in parts)
    summary = {
        "converged": converged,
        "r_hat_max": max(np.inf if summary["r_hat_max"] is None else summary["r_hat_max"] for summary in summaries),
        "ess_min": min(summary["ess_min"] for summary in summaries),
        "chain_steps": sum(summary["chain_steps"] for summary in summaries),
        "pooled": len(parts),
        "advice": "" if converged else "Resume the runs that have not converged.",
        "warnings": sorted({warning for summary in summaries for warning in summary["warnings"]}),
        "config": summaries[0]["config"],
    }
    measures = [Measure(**table) for table in summary["config"]["measure"]]
    summary["measures"] = Posterior(groups, summary)._measures(measures)
    return Posterior(groups, json.loads(to_json(summary)))


def _mix(groups: Sequence[xr.Dataset]) -> xr.Dataset:
    """Return the variables that all the groups have, with one chain from each group."""
    n_draws = min(group.sizes["chain"] * group.sizes["draw"] for group in groups)
    n_rows = max(group.sizes.get("row", 0) for group in groups)
    variables = {}
    for name, variable in groups[0].data_vars.items():
        if set(variable.dims) <= {"chain", "draw", "row"} and all(name in group for group in groups):
            chains = [group[name].values.reshape(-1, *group[name].shape[2:]) for group in groups]
            chains = [chain[np.arange(n_draws) * len(chain) // n_draws] for chain in chains]
            if "row" in variable.dims:  # further rows repeat the half-space
                chains = [np.pad(chain, ((0, 0), (0, n_rows - chain.shape[1])), "edge") for chain in chains]
            variables[name] = (variable.dims, np.array(chains))
    return xr.Dataset(variables, {"chain": np.arange(len(groups)), "draw": np.arange(n_draws)})
