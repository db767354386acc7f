"""Twelve bugs in one copy of the package, each behind a switch, so that it compiles only once.

Run in the folder of that copy, this prints whether each bug's test fails with and without it.
"""

import json
from functools import partial
from importlib import import_module

import numpy as np
from numba import types
from numba.extending import intrinsic

from tests.core.compiled import test_frozen_states as frozen
from tests.core.compiled import test_gaussian_bytes

ALIKE = frozen.test_threshold_and_literal_choose_alike
# Each has a file under compiled/, an expression there, the bug in its place, and a test.
BUGS = {
    "a Beta arm wakes too seldom": (
        "samplers/envelopes/law.py",
        ("math.log1p(-chance)", "math.log1p(-0.9 * chance)"),
        partial(ALIKE, "ts", "one far ahead"),
    ),
    "a shape is taken to be whole": (
        "samplers/envelopes/stirling.py",
        ("n == np.uint32(n)", "n >= 1"),
        partial(ALIKE, "ts", "fractional shapes"),
    ),
    "a Gaussian arm wakes too seldom": (
        "samplers/envelopes/normal_tail.py",
        ("_MEAN_WAITS[row]", "-1 / math.log1p(-0.9 * _MASSES[row])"),
        partial(ALIKE, "ts", "gaussian"),
    ),
    "a miss draws without its condition": (
        "samplers/threshold/misses.py",
        ("value < level", "value < np.inf"),
        partial(ALIKE, "ts", "a near tie"),
    ),
    "quick-accept regions are too wide": (
        "variates/gamma.py",
        ("min(shape, len(_ROWS) - 1.0)", "min(30 * shape, len(_ROWS) - 1.0)"),
        partial(ALIKE, "ts", "unplayed arms"),
    ),
    "one of few arms keeps an old shape": (
        "samplers/few_arms.py",
        ("root_of(r)", "record.r_root"),
        partial(frozen.test_many_arms_may_change_at_once, "ts", "beta"),
    ),
    "rough samples are skewed": (
        "samplers/look_ahead.py",
        ("float32(1 / arm.p_root)", "float32(1.1 / arm.p_root)"),
        partial(ALIKE, "ts", "a near tie"),
    ),
    "a tangent's mass is too small": (
        "samplers/envelopes/beta_weighted.py",
        ("math.log(anchor / power)", "math.log(0.9 * anchor / power)"),
        partial(ALIKE, "c2-2", "one far ahead"),
    ),
    "a proposal within the depth is dropped": (
        "samplers/threshold/sampler.py",
        ("lead[0] - self.depth", "lead[0]"),
        partial(ALIKE, "sts", "one far ahead"),
    ),
    "byte limits are too low": (
        "variates/normal_cells.py",
        ("0.951", "0.855"),
        partial(frozen.test_bytes_and_literal_choose_alike, "ts", "gaussian"),
    ),
    "a changed arm keeps its byte limit": (
        "samplers/gaussian_bytes.py",
        ("arm != int64(self.state[0].played)", "arm < 0"),
        partial(frozen.test_the_byte_sampler_hears_of_every_reward, "ts"),
    ),
    "a new byte limit adds no mark": (
        "samplers/gaussian_bytes.py",
        ("old_limit <= byte", "old_limit < 0"),
        partial(test_gaussian_bytes.test_no_byte_puts_an_arm_above_the_winner, 200, 1),
    ),
}
_SWITCH = np.zeros(1, np.int64)


@intrinsic
def switch(typing_context):
    """Read as the kernel runs. Numba would take a global array for a constant."""

    def emit(context, builder, signature, args):
        address = context.get_constant(types.int64, _SWITCH.ctypes.data)
        return builder.load(builder.inttoptr(address, address.type.as_pointer()))

    return types.int64(), emit


def plant(package):
    for number, (name, (right, wrong), _) in enumerate(BUGS.values(), start=1):
        file = package / "compiled" / name
        text = file.read_text(encoding="utf-8")
        assert text.count(right) == 1, (name, right)
        text = text.replace(right, f"({wrong} if switch() == {number} else {right})")
        file.write_text(text, encoding="utf-8")


def fails(test, number):
    """By its own assertion. Any other error ends the program."""
    _SWITCH[0] = number
    try:
        test()
    except AssertionError:
        return True
    return False


if __name__ == "__main__":
    for name, _, _ in BUGS.values():
        import_module(f"tsvha_core.compiled.{name[:-3].replace('/', '.')}").switch = switch
    outcomes = {
        bug: {"without": fails(test, 0), "with": fails(test, number)}
        for number, (bug, (_, _, test)) in enumerate(BUGS.items(), start=1)
    }
    print(json.dumps(outcomes))
