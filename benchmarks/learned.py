"""A step of the learned combiner, beside TS's: python -m benchmarks.learned"""

import tsvha_core as core
from benchmarks.speed import TS, Case, _medians, _table, _timer


def always_sampling() -> core.Learned:
    """The shipped weights, but for the bias of w. That is the dearest that any weights can be."""
    shipped = core.Learned()._trained
    weights = (*shipped.weights[:-2], 10.0, 0.0)
    return core.Learned(content=shipped._replace(weights=weights).to_json())


if __name__ == "__main__":
    _table("arms", "steps", "TS, `literal`, ns", "shipped ÷ that", "always sampling ÷ that")
    policies = TS, core.VirtualAgents(core.Learned()), core.VirtualAgents(always_sampling())
    for arms, horizon in ((2, 60), (2, 10_000), (10, 500), (250, 500)):
        cases = (Case("Bernoulli", core.Bernoulli(arms), each, horizon) for each in policies)
        thompson, *ours = _medians(*(_timer(case, "literal") for case in cases))
        ratios = " | ".join(f"{each / thompson:.2f}" for each in ours)
        print(f"| {arms} | {horizon:,} | {thompson:,.0f} | {ratios} |", flush=True)
