"""A damaged record is named, can be removed, and costs no other."""

import errno
import fcntl
import json
import os
import re
import shlex
import shutil

import pytest

import tsvha
from tests.pipeline.store.stores import EXPERIMENT, RACE, TABLE, command
from tests.support import QUICK, file_contents, stored_blocks
from tsvha.store.records import StudyRecord
from tsvha.store.store import open_store
from tsvha.track.abandoned import close_abandoned
from tsvha.track.client import connect


def edited(change):
    def edit(file):
        content = json.loads(file.read_text())
        change(content)
        file.write_text(json.dumps(content))

    return edit


def emptied(file):
    file.write_bytes(b"")


PROBLEM = "log.csv, 2 arms, 20 steps"
DAMAGE = [
    ("study.json", edited(lambda info: info.pop("tracking")), "tracking is missing"),
    ("study.json", edited(lambda info: info.update(started="today")), "started is not valid"),
    ("study.json", edited(lambda info: info.update(doubts={"a": "b"})), "doubts.a is not valid"),
    ("study.json", os.remove, "it is missing"),
    ("cells.json", emptied, "it is not JSON"),
    ("cells.json", edited(list.clear), "its content is not valid"),
    ("cells.json", edited(list.pop), "it does not list the 2 cells"),
    ("arms.json", edited(lambda arms: arms[PROBLEM]["names"].pop()), "it lacks some arms"),
    ("cells/1.cell", os.remove, "it is missing"),
    ("cells/1.cell", emptied, "its checksum does not match"),
    ("races", shutil.rmtree, "it lacks the race of log.csv"),
    ("races/0.json", edited(lambda race: race.update(ending="?")), "'?' is not a valid Ending"),
    ("races/0.json", edited(lambda race: race["rule"].clear()), "rule.ceiling is missing"),
]


@pytest.mark.parametrize(("name", "damage", "fault"), DAMAGE)
def test_it_is_named_keeps_its_blocks_and_goes_as_advised(root, name, damage, fault):
    root = root.rename(root.with_name("my store"))
    store, file = f"store={root}", root / "studies" / RACE / name
    damage(file)
    said = f"{file} is damaged: {fault}"
    refusal = command("show", RACE, store).error
    assert said in refusal
    with pytest.raises(tsvha.UserError, match=re.escape(said)):
        _ = tsvha.load(RACE, root).summary
    listed = command("history", "--cells", "--json", store)
    assert said in listed.err
    assert {row["study"] for row in json.loads(listed.out)} == {TABLE, EXPERIMENT}
    assert "total" in command("store", store).out

    blocks = file_contents(root / "blocks")
    command("prune", store)
    assert file_contents(root / "blocks") == blocks
    assert not command(*shlex.split(refusal.rpartition(": tsvha ")[2])).error
    assert "Deleted 3 blocks" in command("prune", store).out
    assert not command("history", "--cells", store).err


@pytest.mark.parametrize(
    ("change", "pruned"), [({"started": "today"}, 2), ({"format": 2}, 0), ({"format": None}, 0)]
)
def test_prune_goes_on_only_if_it_knows_what_a_record_uses(root, change, pruned):
    command("forget", TABLE)
    edited(lambda info: info.update(change))(root / f"studies/{RACE}/study.json")
    before = stored_blocks(root.parent)
    done = command("prune")
    assert len(before) - len(stored_blocks(root.parent)) == pruned
    assert (RACE in done.err, RACE in done.error) == (True, not pruned)
    assert ("tsvha forget" in done.err) == (change != {"format": 2})


def test_latest_passes_over_an_unreadable_record_but_forgets_no_other_in_its_place(root):
    emptied(root / f"studies/{RACE}/study.json")
    shown = command("show", "latest")
    assert EXPERIMENT in shown.out and RACE in shown.err
    assert RACE in command("forget", "latest").error
    assert len(list(root.glob("studies/*"))) == 3


def test_it_keeps_no_other_study_from_mlflow(root):
    edited(lambda info: info.pop("tracking"))(root / f"studies/{TABLE}/study.json")
    store = open_store(root)
    close_abandoned(connect(store, None), store)
    every, named = command("sync"), command("sync", TABLE, RACE)
    assert TABLE in every.err and f"{EXPERIMENT}: up to date" in every.out
    assert TABLE in named.error and f"{RACE}: uploaded 3 runs" in named.out


@pytest.mark.parametrize("damage", [emptied, os.remove])
def test_the_stores_own_marker_costs_no_study(root, damage):
    damage(root / "store.json")
    assert len(tsvha.history()) == 3


@pytest.mark.parametrize("damage", [emptied, os.remove])
def test_a_lost_output_file_is_named(root, damage):
    damage(root / f"studies/{TABLE}/output/runs.parquet")
    assert "runs.parquet is damaged" in command("report", TABLE).error
    with pytest.raises(tsvha.UserError, match=r"runs\.parquet is damaged"):
        _ = tsvha.load(TABLE).runs


@pytest.mark.parametrize("text", ["", "{", "{format: 1, envs: [text]}"])
def test_a_config_that_cannot_be_run_again_is_named(root, text):
    (file := root / f"studies/{RACE}/config.yaml").write_text(text)
    refusal = command("rerun", RACE, *QUICK).error
    assert str(file) in refusal and refusal.endswith(f"tsvha forget {RACE}")


def test_unknown_fields_and_undecodable_words_survive_an_update(root):
    folder = root / "studies" / RACE
    edited(lambda info: info["tracking"].update(later=1))(folder / "study.json")
    edited(lambda info: info.update(later=[2], command="caf\udce9"))(folder / "study.json")
    edited(lambda race: race["rule"].update(later=3))(folder / "races/0.json")
    before = json.loads((folder / "study.json").read_text())
    StudyRecord(folder).update(name="new")
    assert json.loads((folder / "study.json").read_text()) == before | {"name": "new"}
    assert "TS is chosen" in command("show", RACE).out


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named_and_can_still_be_read(root, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert "TS is chosen" in command("show", "latest").out
    assert len(tsvha.history()) == 3
    refusals = {
        root / f"studies/{RACE}/running.lock": command("forget", RACE).error,
        root.parent / "out": command("report", RACE, "output=out").error,
        root.parent: command("env=bernoulli", "store=new", *QUICK).error,
    }
    for path, refusal in refusals.items():
        assert (
            refusal.startswith(f"{path}: its file system has no flock") and "store=DIR" in refusal
        )
    assert not (root.parent / "new").exists()
