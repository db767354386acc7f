"""The values that a plug-in reads are in its key, and travel with it."""

import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml

import tsvha_core as core
from tests.pipeline.plan.plugin_cases import (
    DECORATED,
    HEAD,
    PLAIN,
    combiner,
    write_number,
    write_plugin,
)
from tests.support import ROOT, environment, file_contents, write_files
from tsvha.config.groups import ConfigFolders
from tsvha.errors import UserError
from tsvha.plan.planner import plan_study
from tsvha.plan.snapshot import dump_study, load_study, study_files

LINEAR = f"""{HEAD}
class Mine(LinearCombiner):
    label = f"Top {{np.load('w.npy')[0]:g}}"

    def weights(self, agents):
        import helper
        return [np.load("w.npy")[0], helper.W[1]] + [0] * (agents - 2)
"""
POLICY = f"""{HEAD}
from helper import W

class Mine(ScorePolicy):
    label = "Mine"
    can_lock_on = False

    def check(self, env):
        if env.arms <= np.load("w.npy")[0]:
            raise ValueError("too few arms")

    def scores(self, arms, t):
        return np.arange(len(arms.pulls)) == W[0]
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The user's folder, where the number is 2."""
    (folder := tmp_path / "home").mkdir()
    monkeypatch.chdir(folder)
    write_number(folder, 2.0, monkeypatch)
    return folder


def plan(folder, line="combiner=mine"):
    return plan_study(line.split(), ConfigFolders([folder]), multirun=True)[0]


def save(study, folder):
    folder.mkdir()
    for name, content in study_files(study).items():
        (folder / name).write_bytes(content)
    return folder / "config.yaml"


def elsewhere(study, home, monkeypatch):
    """Its cells, from config.yaml and as a worker gets them, once the user's files are gone."""
    file, sent = save(study, home.parent / "kept"), pickle.dumps(study.cells)
    monkeypatch.chdir(home.parent)
    monkeypatch.delenv("PLUGIN_W")
    shutil.rmtree(home)
    return [*load_study(file).cells, *pickle.loads(sent)]


@pytest.mark.parametrize("way", PLAIN)
def test_a_value_is_in_the_key_and_outlasts_its_file(home, monkeypatch, way):
    write_plugin(home, PLAIN[way])
    before = plan(home).cells[0].key
    assert plan(home).cells[0].key == before
    write_number(home, 3.0, monkeypatch)
    study = plan(home)
    for cell in elsewhere(study, home, monkeypatch):
        assert cell.key == study.cells[0].key != before
        assert cell.strategy.build().combiner.combine(np.ones(2)) == pytest.approx(3)


COMPILING = """
import sys
from pathlib import Path

import numpy as np

from tsvha.plan.snapshot import load_study
from tsvha_core.compiled.runtime.jit import allocating
from tsvha_core.plugins.twin import compiled_twin

for file in sys.argv[1:]:
    cell = load_study(Path(file)).cells[0]
    twin = compiled_twin(cell.strategy.build().combiner, "combine", 0, samples=np.ones(2))
    print(cell.key, round(allocating(lambda twin, x: twin.combine(x))(twin, np.ones(2)), 9))
"""


@pytest.mark.slow
def test_each_way_compiles_in_a_process_that_has_only_config_yaml(home, monkeypatch):
    files, expected = [], []
    for way, source in (PLAIN | DECORATED).items():
        write_plugin(home, source)
        write_number(home, 2.0, monkeypatch)
        before = plan(home).cells[0].key
        write_number(home, 3.0, monkeypatch)
        study = plan(home)
        assert study.cells[0].key != before, way
        files.append(save(study, home.parent / way))
        expected.append(f"{study.cells[0].key} 3.0")
    monkeypatch.chdir(home.parent)
    shutil.rmtree(home)
    variables = environment({"PLUGIN_W": None, "PYTHONPATH": f"{ROOT}:{ROOT}/pipeline"})
    printed = subprocess.check_output([sys.executable, "-c", COMPILING, *files], env=variables)
    assert printed.decode().splitlines() == expected


def test_weights_and_a_label_are_worked_out_once(home, monkeypatch):
    write_plugin(home, LINEAR, yaml="")
    before = {cell.key for cell in plan(home, "combiner=mine agents=2,3").cells}
    write_number(home, 3.0, monkeypatch)
    cells = elsewhere(plan(home, "combiner=mine agents=2,3"), home, monkeypatch)
    assert not before & {cell.key for cell in cells}
    assert [cell.strategy.label for cell in cells] == ["TS-VHA-Top 3-VA1", "TS-VHA-Top 3-VA2"] * 2
    weights = [c.strategy.build().combiner.weights(c.strategy.agents).tolist() for c in cells]
    assert weights == [[3, -2], [3, -2, 0]] * 2


def test_a_policy_checks_the_environment_when_the_study_is_planned(home, monkeypatch):
    write_plugin(home, POLICY, "policy", yaml="")
    with pytest.raises(UserError, match="policy=mine does not suit env=gaussian: too few arms"):
        plan(home, "policy=mine env.arms=2")
    for cell in elsewhere(plan(home, "policy=mine env.arms=3"), home, monkeypatch):
        policy = cell.strategy.build()
        assert policy.scores(core.Runs(*[np.ones(3)] * 5), 1).tolist() == [False, False, True]
        assert not policy.can_lock_on


def test_a_subclass_of_a_built_in_policy_keeps_its_parameters(home, monkeypatch):
    source = """
        import numpy as np
        import tsvha_core

        class Mine(tsvha_core.VirtualAgents):
            def __init__(self, combiner=tsvha_core.C1(), agents=1):
                super().__init__(combiner, agents * int(np.load("w.npy")[0]))
    """
    write_plugin(home, source, "policy", yaml="")
    for cell in elsewhere(plan(home, "policy=mine combiner=c2 agents=3"), home, monkeypatch):
        policy = cell.strategy.build()
        assert (policy.combiner, policy.agents, policy.label) == (core.C2(), 6, "TS-VHA-C2-VA5")


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("def plain():", '# A remark.\n\ndef plain():  # Another.\n    """Why."""', True),
        ("import numba", "import numba\nUNREAD = 5", True),
        ("return W[0]", "return W[1]", False),
    ],
)
def test_only_what_is_read_of_a_helper_counts(home, old, new, is_same):
    write_plugin(home, PLAIN["plain helper"])
    before, helper = plan(home).cells[0].key, home / "combiner/helper.py"
    helper.write_text(helper.read_text().replace(old, new))
    assert (plan(home).cells[0].key == before) == is_same


def test_two_folders_may_each_have_a_helper_and_neither_is_touched(home):
    for name, number in {"a": 5.0, "b": 7.0}.items():
        files = {"mine.py": PLAIN["from helper"], "helper.py": f"W = ({number},)"}
        write_files(home / name, files)
        write_files(home, {f"combiner/{name}.yaml": f"file: ../{name}/mine.py"})
    before, path = file_contents(home), list(sys.path)
    policies = [cell.strategy.build() for cell in plan(home, "combiner=a,b").cells]
    assert [policy.combiner.combine(np.ones(2)) for policy in policies] == [5, 7]
    assert (file_contents(home), sys.path) == (before, path)
    assert "helper" not in sys.modules


def test_a_long_array_is_kept_once_beside_config_yaml(home, monkeypatch):
    np.save("w.npy", np.arange(4.0, 100_000))
    write_plugin(home, PLAIN["global"])
    study = plan(home, "combiner=mine agents=2,3")
    for cell in elsewhere(study, home, monkeypatch):
        assert cell.strategy.build().combiner.combine(np.ones(2)) == 4
    file = home.parent / "kept/config.yaml"
    assert file.stat().st_size < 10_000
    (array,) = file.parent.glob("*.array")
    array.write_bytes(array.read_bytes()[:-1])
    with pytest.raises(UserError, match=f"{array.name} is damaged"):
        load_study(file)
    array.unlink()
    with pytest.raises(UserError, match="give tsvha rerun the study's id"):
        load_study(file)


def test_an_edit_of_config_yaml_is_never_ignored(home):
    write_plugin(home, PLAIN["global"])
    content, file = yaml.safe_load(dump_study(plan(home))), home / "config.yaml"
    (node,) = content["policies"]
    node["combiner"]["source"] = node["combiner"]["source"].replace("W[0]", "W[1]")
    file.write_text(yaml.safe_dump(content))
    with pytest.raises(UserError, match=r"combiner=mine was edited.*Delete that part"):
        load_study(file)
    del node["frozen"]
    file.write_text(yaml.safe_dump(content))
    assert load_study(file).cells[0].strategy.build().combiner.combine(np.ones(2)) == -1


OBJECT_MODE = """
def first():
    with numba.objmode(w="f8"):
        w = np.load("w.npy")[0]
    return w
"""
REFUSED = [
    (combiner("T.w", "class T: w = 1"), "Mine.combine uses T, which a study cannot keep"),
    (combiner("first()", OBJECT_MODE), "uses first, which uses numba.objmode, which a study"),
    (combiner("f()", 'f = eval("lambda: 1")'), "uses f, .* whose source is not in a file"),
    (combiner("f(1)", "f = ctypes.CDLL(None).abs"), "uses f, which a study cannot keep"),
    (combiner("self.w[0]", members="w = (np.ones(1), np.ones(2))"), "Mine.w must be a number"),
    (combiner("self.w", members='w = property(lambda self: open("gone"))'), "gone: No such file"),
    (combiner("1", members='def __post_init__(self): open("gone")'), "gone: No such file"),
    (combiner("W[0]", "W = np.zeros(4_200_000)"), "32.0 MiB of arrays, .* at most 32"),
    (combiner("np.random.normal()"), "Mine.combine uses np.random.normal, whose random numbers"),
    (combiner("W[0]", "W = np.random.random(3)"), "differ each time that it is loaded"),
]


@pytest.mark.parametrize(("source", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_what_cannot_be_kept_is_refused_by_name(home, source, message):
    write_plugin(home, source)
    with pytest.raises(UserError, match=f"combiner=mine.*{message}"):
        plan(home)


def test_weights_that_differ_from_call_to_call_are_refused(home):
    write_plugin(home, LINEAR.replace("helper.W[1]", "np.random.random()"), yaml="")
    with pytest.raises(UserError, match="the same weights every time"):
        plan(home)


def test_a_check_that_sets_a_value_is_refused(home):
    source = POLICY.replace("if env.arms", "W[0] = env.arms\n        if 9")
    write_plugin(home, source, "policy", yaml="")
    with pytest.raises(UserError, match=r"policy=mine: check\(\) may refuse .* set no value"):
        plan(home, "policy=mine")
