"""Each fast path's tests fail on a copy of the code with one bug in it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, environment

pytestmark = pytest.mark.slow

WHOLE_SHAPES_ONLY = (
    "samplers/envelopes/stirling.py",
    "if n == np.uint32(n) else",
    "if n >= 1 else",
)
SMALL_BETA_BOUND = ("samplers/envelopes/law.py", "log1p(-chance)", "log1p(-0.9 * chance)")
SMALL_NORMAL_BOUND = (
    "samplers/envelopes/normal_tail.py",
    "log1p(-_MASSES)",
    "log1p(-0.9 * _MASSES)",
)
MISS_WITHOUT_CONDITION = ("samplers/threshold/misses.py", "if value < level:", "if value < np.inf:")
WIDE_CORES = ("variates/cube_root.py", "_RANGES[:, None] - 1 / 3", "30 * _RANGES[:, None]")
STALE_CROWD = ("samplers/few_arms.py", "root_of(p), root_of(r)", "root_of(p), record.r_root")
LOW_LIMITS = ("variates/normal_cells.py", "1.5 + 0.951 *", "1.5 + 0.855 *")
STALE_LIMIT = (
    "samplers/gaussian_bytes.py",
    "if arm != int64(self.state[0].played):",
    "if arm < 0:",
)
STALE_MARKS = ("samplers/gaussian_bytes.py", "(old_limit <= byte) &", "(old_limit < 0) &")
SMALL_TANGENT = (
    "samplers/envelopes/beta_weighted.py",
    "log(anchor / power)",
    "log(0.9 * anchor / power)",
)
HASTY_SKIP = ("samplers/threshold/sampler.py", "lead[0] - self.depth, rng", "lead[0], rng")
SKEWED_PLAN = ("samplers/look_ahead.py", "float32(1 / arm.p_root)", "float32(1.1 / arm.p_root)")
ALIKE = "test_frozen_states.py::test_lazy_and_literal_choose_alike"
CHANGE = "test_frozen_states.py::test_many_arms_may_change_at_once"
SIFT = "test_frozen_states.py::test_the_sieve_and_literal_choose_alike"
SIFT_NEWS = "test_frozen_states.py::test_the_sieve_takes_in_news"
BYTES = "test_sieve.py::test_no_byte_puts_an_arm_above_the_winner"


@pytest.mark.parametrize(
    ("bug", "case"),
    [
        (SMALL_BETA_BOUND, f"{ALIKE}[ts-one far ahead]"),
        (WHOLE_SHAPES_ONLY, f"{ALIKE}[ts-fractional shapes]"),
        (SMALL_NORMAL_BOUND, f"{ALIKE}[ts-gaussian]"),
        (MISS_WITHOUT_CONDITION, f"{ALIKE}[ts-a near tie]"),
        (WIDE_CORES, f"{ALIKE}[ts-unplayed arms]"),
        (STALE_CROWD, f"{CHANGE}[ts-beta]"),
        (SKEWED_PLAN, f"{ALIKE}[ts-a near tie]"),
        (SMALL_TANGENT, f"{ALIKE}[c2-2-one far ahead]"),
        (HASTY_SKIP, f"{ALIKE}[sts-one far ahead]"),
        (LOW_LIMITS, f"{SIFT}[ts-gaussian]"),
        (STALE_LIMIT, f"{SIFT_NEWS}[ts]"),
        (STALE_MARKS, f"{BYTES}[200-1]"),
    ],
)
def test_a_planted_bug_is_caught(bug, case, tmp_path):
    for folder in ("tsvha_core", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    name, right, wrong = bug
    file = tmp_path / "tsvha_core/compiled" / name
    assert right in file.read_text()
    file.write_text(file.read_text().replace(right, wrong))

    test = Path(__file__).parent.relative_to(ROOT) / case
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", test],
        cwd=tmp_path,
        env=environment({"TSVHA_CACHE_DIR": tmp_path / "cache"}),
        capture_output=True,
        text=True,
    )
    # The test's own assertion must fail, and not by a crash.
    if case.startswith(BYTES):
        assert ">       assert upsets == 0\nE       assert " in done.stdout, done.stdout
    else:
        assert "assert p_value(counts, expected) > LEVEL" in done.stdout, done.stdout
        assert "E           assert np.float64(" in done.stdout, done.stdout
