"""All that is kept of a log: its arms' names and rewards."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

MAX_LOG_ROWS = 30_000_000
MAX_TRIALS = 10**15  # Counts up to here are exact as floats.


@dataclass(frozen=True, eq=False)
class Log:
    """One test, or an archive of them. Arrays run arm by arm, test after test.

    Rewards of 0 and 1 are kept as `sizes` and `totals` alone. Others are in `rewards`, sorted
    within each arm, so that no row's place in the file is kept. An archive has no `names`.
    """

    names: tuple[str, ...]
    arms_per_test: NDArray[np.int64]
    sizes: NDArray[np.int64]
    totals: NDArray[np.float64]
    rewards: NDArray[np.float64] | None
    understood: str
    warnings: tuple[str, ...]
    doubts: tuple[str, ...] = ()  # Why it may not meet a replay's assumptions.

    @property
    def is_archive(self) -> bool:
        return not self.names

    @property
    def means(self) -> NDArray[np.float64]:
        return self.totals / self.sizes

    @cached_property
    def sha256(self) -> str:
        digest = hashlib.sha256()
        for array in (self.arms_per_test, self.sizes, self.totals, self.rewards):
            if array is not None:
                digest.update(len(array).to_bytes(8, "little"))
                digest.update(array.data)
        return digest.hexdigest()

    def by_arm(self) -> list[NDArray[np.float64]]:
        """Each arm's real-valued rewards."""
        assert self.rewards is not None
        return np.split(self.rewards, np.cumsum(self.sizes)[:-1])
