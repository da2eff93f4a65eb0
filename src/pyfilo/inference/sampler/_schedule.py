"""When samples are kept and convergence is checked. It depends on the config alone, never on the machine."""

from pyfilo.inference.problem._settings import SamplerSettings

_MAX_DRAWS = 4096  # per ladder, unless keep_every is set
_FIRST_CHECK = 4096  # iterations after burn-in, at least
_BURN_IN_STEPS_PER_ROUND, _MOST_FIRST_ROUNDS = 32_000, 4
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
    if sampler.kind == "plain":
        return 0
    return min(sampler.burn_in * sampler.chains // _BURN_IN_STEPS_PER_ROUND, _MOST_FIRST_ROUNDS)


def later_search_rounds(sampler: SamplerSettings, iteration: int) -> int:
    """Return the rounds that a ladder gets when a check finds it in a poor optimum. They grow with the run."""
    steps_to_next_check = iteration // _GROWTH * sampler.chains
    return max(steps_to_next_check // _BURN_IN_STEPS_PER_ROUND, 2)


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
