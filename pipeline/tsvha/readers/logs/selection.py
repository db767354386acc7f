"""Choose the tests of an archive that one cell replays."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tsvha.errors import UserError
from tsvha.readers.cells import listed
from tsvha.readers.logs.log import Log

# With no horizon given, a few small tests may be left out rather than cut all the others short.
_SHARE_LEFT_OUT = 0.1


def select_tests(log: Log, arms: int | None, half: int | None, horizon: int | None) -> Log:
    """Those with `arms` arms and `horizon` rewards for each. `half` takes every other test."""
    counts = log.arms_per_test
    smallest = np.minimum.reduceat(log.sizes, counts.cumsum() - counts)
    offered = np.arange(len(counts)) % 2 == half - 1 if half else np.full(len(counts), True)
    if not offered.any():
        raise UserError(f"env.half={half}: the archive has only one test. Leave it out.")
    arms = arms or int(np.bincount(counts[offered]).argmax())
    alike = offered & (counts == arms)
    if not alike.any():
        raise UserError(
            f"env.arms={arms}: no test has that many arms. "
            f"These fit: {_what_fits(counts[offered], smallest[offered])}."
        )
    horizon = horizon or int(np.quantile(smallest[alike], _SHARE_LEFT_OUT, method="lower"))
    chosen = alike & (smallest >= horizon)
    if not chosen.any():
        raise UserError(
            f"horizon={horizon}: no test with {arms} arms has that many rewards for each. The "
            f"largest that fits is {smallest[alike].max():,}, half of those tests fit "
            f"{np.quantile(smallest[alike], 0.5, method='lower'):,}, and all of them "
            f"{smallest[alike].min():,}."
        )
    kept = np.repeat(chosen, counts)
    return replace(
        log,
        arms_per_test=counts[chosen],
        sizes=log.sizes[kept],
        totals=log.totals[kept],
        rewards=None if log.rewards is None else log.rewards[np.repeat(kept, log.sizes)],
    )


def _what_fits(counts: NDArray[np.int64], smallest: NDArray[np.int64]) -> str:
    values, tests = np.unique(counts, return_counts=True)
    return listed(
        [
            f"env.arms={arms} ({number:,} of them, up to horizon={smallest[counts == arms].max()})"
            for number, arms in sorted(zip(tests, values, strict=True), reverse=True)
        ],
        limit=4,
    )
