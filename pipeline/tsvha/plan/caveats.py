"""What a replay's intervals cover, and what they leave out."""

import numpy as np

from tsvha.readers.logs import Log
from tsvha.wording import counted, number

_LEVEL = 0.05
# The usual condition for a chi-squared test.
_FEWEST_EXPECTED = 5


def replay_caveat(log: Log) -> str:
    if log.is_archive:
        return (
            f"The archive has {counted(len(log.arms_per_test), 'test')} with "
            f"{log.arms_per_test[0]} arms and at least {log.sizes.min():,} rewards for each. Each "
            "run replays another, so that is the most runs, and intervals hold for tests like "
            "these. They leave out drift, and any flaw in how traffic was split."
        )
    return (
        "Runs are shuffles of one log, so intervals leave out its own noise: another log of the "
        "same arms could give other gains, or none."
    ) + ("" if log.is_suspect else f" {_chance(log)}")


def _chance(log: Log) -> str:
    p = chance_of_differences(log)
    size = "p < 0.001" if p < 0.001 else f"p = {number(p)}"
    mean = log.totals.sum() / log.sizes.sum()
    rarer = min(mean, 1 - mean) if log.rewards is None else 1 / 6
    if log.sizes.min() * rarer < _FEWEST_EXPECTED:
        return f"The log is too small to tell whether its arms differ by more than chance ({size})."
    if p < _LEVEL:
        return f"Its arms differ by more than chance ({size})."
    return f"Its arms differ by no more than chance ({size}), so any gain may be chance too."


def chance_of_differences(log: Log) -> float:
    """How often rewards that were dealt to the arms at random would leave them this far apart.

    The share of the variance that lies between arms is then close to chi-squared, scaled.
    """
    from scipy import special

    count = log.sizes.sum()
    mean = log.totals.sum() / count
    if log.rewards is not None and not np.ptp(log.rewards):
        return 1.0
    variance = mean * (1 - mean) if log.rewards is None else log.rewards.var()
    between = np.sum(log.sizes * (log.means - mean) ** 2) * (count - 1) / count
    return float(special.chdtrc(len(log.sizes) - 1, between / variance)) if variance else 1.0
