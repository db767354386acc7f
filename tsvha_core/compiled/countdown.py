"""How many steps a policy takes to be left, if it plans for a horizon."""

from tsvha_core.compiled.runtime.jit import inline


@inline
def steps_left(horizon: int, t: int) -> int:
    """With step t. Beyond the horizon, as many are taken to be left as have been played."""
    return horizon - t + 1 if t <= horizon else t
