from types import SimpleNamespace

import pytest

from tests.pipeline.experiments.made_up import made_up_runs, plan, summarised
from tests.support import QUICK, history, tsvha
from tsvha.summarise.identical import compare_runs

(CELL,) = plan("policy=ts", "horizon=60", "runs=20").cells


def study(runs, cpu):
    provenance = dict.fromkeys(("version", "core_hash", "python"), "1")
    info = {"provenance": provenance | {"libraries": {}, "cpus": [cpu]}}
    return SimpleNamespace(
        record=SimpleNamespace(id="S", info=info, cells=[CELL.columns()]),
        rows=[CELL.columns()],
        cell=lambda _: summarised(runs),
    )


@pytest.mark.parametrize(
    ("field", "change", "is_same", "words"),
    [
        ("regret", 0, True, "Identical"),
        ("regret", 2e-13, True, "9 of 20 runs moved, by up to 2e-13\nThe CPU type was a"),
        ("regret", 1e-6, False, "9 of 20 runs moved, by up to 1e-06\n"),
        ("regret", 1, False, "by up to 1; mean regret 60, now 60.45"),
        ("pulls", 1, False, "the final regrets are the same"),
    ],
)
def test_rounding_is_told_from_a_real_difference(field, change, is_same, words):
    changed = made_up_runs(CELL, 1)
    getattr(changed, field)[:9, -1] += change
    verdict = compare_runs(study(made_up_runs(CELL, 1), "a"), study(changed, "b"))
    assert verdict[0] == is_same
    assert words in verdict[1]


@pytest.mark.slow
def test_the_linear_bandit_reruns_on_another_type_of_cpu(tmp_path):
    study = ("env=linear_gaussian", "env.arms=40", "policy=ts", "horizon=100", "runs=20")
    tsvha(*study, *QUICK, cwd=tmp_path)
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    done = tsvha("rerun", "latest", *QUICK, cwd=tmp_path, env=plain)
    assert "Identical" in done.stdout or "up to rounding" in done.stdout
    second, first = (each["provenance"]["cpus"] for each in history(tmp_path))
    assert second == ["generic"]
    assert first not in ([], second)
