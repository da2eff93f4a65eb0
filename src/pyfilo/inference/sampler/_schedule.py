"""When samples are kept and convergence is checked. It depends on the config alone, never on the machine."""

from pyfilo.inference.problem._settings import SamplerSettings

BLOCK_ITERATIONS = 250  # per draw of random numbers, and per step of tuning
_MAX_DRAWS = 4096  # per ladder, unless keep_every is set
_FIRST_CHECK = 1024  # iterations after burn-in, at least
_STEPS_PER_ROUND, _LEAST_STEPS_FOR_A_SEARCH, _FEWEST_ROUNDS, _MOST_FIRST_ROUNDS = 32_000, 24_000, 2, 4
_GROWTH = 5  # a run grows by one part in this between checks, since its workers wait at each


def keep_interval(sampler: SamplerSettings, iteration: int) -> int:
    """Return the iterations between kept samples, counted from the end of burn-in, in a run this long."""
    if sampler.keep_every:
        return sampler.keep_every
    interval = 8
    while iteration - sampler.burn_in > interval * max(_MAX_DRAWS // sampler.cold_chains, 256):
        interval *= 2
    return interval


def next_kept_iteration(sampler: SamplerSettings, iteration: int) -> int:
    """Return the first iteration after this one whose cold chains are recorded."""
    since = max(iteration, sampler.burn_in)
    interval = keep_interval(sampler, since + 1)
    return since + interval - (since - sampler.burn_in) % interval


def first_search_rounds(sampler: SamplerSettings) -> int:
    """Return how many rounds of the search for the optimum a ladder starts with. A very short burn-in gets none."""
    steps = sampler.burn_in * sampler.chains
    if sampler.kind == "plain" or steps < _LEAST_STEPS_FOR_A_SEARCH:
        return 0
    return min(max(steps // _STEPS_PER_ROUND, _FEWEST_ROUNDS), _MOST_FIRST_ROUNDS)


def later_search_rounds(sampler: SamplerSettings, iteration: int) -> int:
    """Return the rounds that a ladder gets when a check finds it in a poor optimum. They grow with the run."""
    steps_to_next_check = iteration // _GROWTH * sampler.chains
    return max(steps_to_next_check // _STEPS_PER_ROUND, _FEWEST_ROUNDS)


def is_training_due(sampler: SamplerSettings, iteration: int, burn_in_start: int) -> bool:
    """Return whether the surrogate is fitted now: after 1, 2, 4, ... blocks of a burn-in, if another block remains."""
    blocks = iteration // BLOCK_ITERATIONS - burn_in_start // BLOCK_ITERATIONS
    has_time_to_adapt = iteration + BLOCK_ITERATIONS <= burn_in_start + sampler.burn_in
    return (
        sampler.kind == "tuned" and iteration % BLOCK_ITERATIONS == 0 and blocks.bit_count() == 1 and has_time_to_adapt
    )


def is_retuning_due(sampler: SamplerSettings, iteration: int, burn_in_end: int, least_ess: float) -> bool:
    """Return whether a run that is far from converged should tune again, now that it has seen more of the posterior.

    That costs little, since a run with a seventh of the usual ESS will grow fivefold, and drop its first fifth.
    """
    trains = is_training_due(sampler, BLOCK_ITERATIONS, 0) and not sampler.prior_only
    is_first = burn_in_end == sampler.burn_in
    return trains and least_ess < 60 and iteration >= (2 if is_first else 4) * burn_in_end


def warm_up_length(sampler: SamplerSettings, iteration: int, searched: bool) -> int:
    """Return the iteration after which samples count.

    A run of free length drops its first fifth, or its first half if its chains had to find the optimum by themselves.
    """
    return sampler.burn_in if sampler.iterations else max(sampler.burn_in, iteration // (5 if searched else 2))


def next_check(sampler: SamplerSettings, iteration: int) -> int:
    """Return the first iteration, from this one on, at which the run may stop."""
    if sampler.iterations:
        return sampler.iterations
    check = sampler.burn_in + max(_FIRST_CHECK, sampler.burn_in // 3, 64 * (sampler.keep_every or 0))
    while check < iteration:
        check += check // _GROWTH
    return min(check, sampler.max_iterations)
