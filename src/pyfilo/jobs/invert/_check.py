"""The faults of an inversion's config, found without sampling."""

from pyfilo._errors import InputError, PyfiloError
from pyfilo.config._loading import Config
from pyfilo.inference.problem._likelihood_terms import data_notes
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.jobs.invert._setup import repeatable_problem
from pyfilo.jobs.invert._stations import network_stations


def check_inversion(config: Config) -> list[str]:
    """Return lines that describe each station's problem, or raise an InputError that lists every faulty station."""
    if "stations" not in config.table:
        return _check_station(config)
    lines, faults = [], []
    for station in network_stations(config):
        try:
            lines += [f"{station.name}: {line}" for line in _check_station(station.config(config))]
        except PyfiloError as error:
            faults.append(f"{station.name}: {error}")
    if faults:
        raise InputError(f"{len(faults)} station(s) have faults\n" + "\n".join(faults))
    return lines


def _check_station(config: Config) -> list[str]:
    problem = repeatable_problem(config)
    Ladder(problem).start(0)
    site, (fewest, most) = problem.space.site, problem.space.prior.layers
    unknowns = ", ".join(unknown.name for unknown in problem.space.per_layer + problem.space.scalars)
    return [
        f"{fewest} to {most} layers from {site.water_depth:g} to {site.max_depth:g} km; unknowns: {unknowns}",
        *(f"{term.data.name}: {term.data.x.size} points" for term in problem.terms),
        *data_notes(problem.terms),
    ]
