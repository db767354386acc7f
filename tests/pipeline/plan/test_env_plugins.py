"""An environment from a file is loaded, keyed, shipped and kept as a policy's plug-in is."""

import pickle

import numpy as np
import pytest

import tsvha_core
from tests.support import write_files
from tsvha.config.groups import ConfigFolders
from tsvha.errors import UserError
from tsvha.plan.planner import plan_study
from tsvha.plan.snapshot import dump_study, load_study

LADDER = """
    from dataclasses import dataclass
    import numpy as np
    from tsvha_core import Bernoulli

    @dataclass(frozen=True)
    class Ladder(Bernoulli):
        gap: float = 0.1

        def __post_init__(self):
            object.__setattr__(self, "means", np.load("foot.npy") + self.gap * np.arange(3))
            super().__post_init__()
"""


@pytest.fixture(autouse=True)
def ladder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path, {"env/ladder.py": LADDER, "env/ladder.yaml": "file: ladder.py\ngap: 0.1"})
    np.save("foot.npy", 0.25)


def plan(folder, *words):
    words = ["env=ladder", "policy=ts", "horizon=30", *words]
    return plan_study(words, ConfigFolders([folder]), multirun=True)[0]


def test_its_key_follows_its_parameters_code_and_data(tmp_path):
    cells = plan(tmp_path, "env.gap=0.1,0.2").cells
    assert [cell.title for cell in cells] == [
        f"ladder, 3 arms, gap {g}, 30 steps" for g in (0.1, 0.2)
    ]
    keys = [cell.key for cell in cells]
    write_files(tmp_path, {"env/ladder.py": LADDER + "    # A comment."})
    assert plan(tmp_path).cells[0].key == keys[0]
    write_files(tmp_path, {"env/ladder.py": LADDER.replace("arange(3)", "arange(4)")})
    keys.append(plan(tmp_path).cells[0].key)
    np.save("foot.npy", 0.5)
    assert len({*keys, plan(tmp_path).cells[0].key}) == 4


def test_a_worker_and_a_rerun_need_none_of_its_files(tmp_path):
    study = plan(tmp_path, "env.gap=0.25")
    (tmp_path / "kept.yaml").write_text(dump_study(study))
    sent = pickle.dumps(study.cells[0].recipe)
    (tmp_path / "foot.npy").unlink()
    (tmp_path / "env/ladder.py").unlink()
    assert b"foot.npy" not in sent
    plain = tsvha_core.Bernoulli(means=[0.25, 0.5, 0.75])
    expected = tsvha_core.simulate(plain, tsvha_core.Thompson(), 30, 5).regret
    kept = load_study(tmp_path / "kept.yaml").cells[0]
    assert kept.key == study.cells[0].key
    for recipe in (pickle.loads(sent), kept.recipe):
        np.testing.assert_array_equal(recipe.simulation.play(range(5), 0)["regret"], expected)


def test_a_bad_value_is_refused_by_name(tmp_path):
    with pytest.raises(UserError, match=r"^env=ladder env.gap=0.5: means\[2\] must be a finite"):
        plan(tmp_path, "env.gap=0.5")
