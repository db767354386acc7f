"""Whatever befalls one file of a store, no command crashes and every other study opens."""

import contextlib
import json
import re
import shutil

import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

import tsvha
from tests.pipeline.store.stores import command, unpack_released, working_in
from tests.support import QUICK

pytestmark = pytest.mark.slow
STUDIES = (
    "-m env=bernoulli policy=ts,uniform horizon=20 runs=120 tune=true",
    "-m env=log env.path=log.csv policy=ts,uniform horizon=20 runs=5",
)
OTHER_VALUES = (None, True, -1, 0, 7, 0.5, "", "text", [], [1], {}, {"a": 1})
STRAYS = ("._{}", "{}.bak", "Copy of {}", "{stem} (conflicted copy){suffix}", "{stem} 2{suffix}")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    return folder, build(folder)


def build(folder):
    """Studies of earlier releases and of this one. Returns what `show` gives for each."""
    store = unpack_released(folder)
    (folder / "log.csv").write_text("arm,reward\n" + "a,0\nb,1\nb,0\na,1\nb,1\na,0\n" * 50)
    with working_in(folder):
        for line in STUDIES:
            assert not command(*line.split(), *QUICK).error
        ids = sorted(study.name for study in store.glob("studies/*"))
        assert not command("sync", *ids).error
        return {study: command("show", study, "--json") for study in ids}


def any_file(store, chance):
    """Each kind of file is as likely as another, but those of JSON have the most ways to break."""
    kinds = {}
    for file in sorted(file for file in store.rglob("*") if file.is_file()):
        name = re.sub(r"figures/.*|artifacts/.*|[\d-][\da-f-]*", "", str(file.relative_to(store)))
        kinds.setdefault(name, []).append(file)
    names = sorted(kinds)
    (name,) = chance.choices(names, [4 if name.endswith(".json") else 1 for name in names])
    return chance.choice(kinds[name])


def fields(node):
    """Each as its container and its key."""
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from fields(node[key])


def spoil(file, chance):
    content = file.read_bytes()
    tree = json.loads(content) if file.suffix == ".json" else None
    ways = ["remove", "add", "garbage", *["empty", "truncate", "flip"] * bool(content)]
    way = chance.choice(ways + ["drop", "retype"] * 2 * bool(tree))
    if way == "add":
        name = chance.choice(STRAYS).format(file.name, stem=file.stem, suffix=file.suffix)
        file.with_name(name).write_bytes(chance.choice([content, b"\0\5\26\7"]))
        return way
    # The archive's files may be hard links.
    file.unlink()
    at = chance.randrange(len(content) or 1)
    if way in ("drop", "retype"):
        node, key = chance.choice(list(fields(tree)))
        if way == "drop":
            del node[key]
        else:
            node[key] = chance.choice(OTHER_VALUES)
        file.write_text(json.dumps(tree))
    elif way == "flip":
        flipped = bytes([content[at] ^ 1 << chance.randrange(8)])
        file.write_bytes(content[:at] + flipped + content[at + 1 :])
    elif way != "remove":
        spoilt = {"garbage": chance.randbytes(300), "empty": b"", "truncate": content[:at]}
        file.write_bytes(spoilt[way])
    return way


def use_everything(store, shown, file, way):
    own = [study for study in shown if study in file.parts and way != "add"]
    others = [study for study in shown if study not in own]
    if "Upgrade tsvha" in command("history").error:
        # A spoilt version can be a newer one, which is refused as a whole.
        assert json.loads((store / "store.json").read_text())["format"] > 1
        return
    for study in others:
        assert command("show", study, "--json").out == shown[study].out
        assert len(tsvha.load(study).runs)
    assert set(others) <= set(tsvha.history().study)
    for line in ("history", "history --cells --policy ts", "history --since 2020-01-01 --json"):
        printed = command(*line.split()).out
        assert all(study in printed for study in others)
    assert not command("store").error
    assert all(study in command("completion", "--line", "tsvha show ").out for study in shown)
    command("show", "latest")

    synced = command("sync", *shown)
    if file.name not in ("mlflow.db", "mlflow-version.txt"):
        assert all(f"{study}: up to date" in synced.out for study in others), synced
    elif synced.error:
        assert str(store / "mlflow.db") in synced.error and "can rebuild" in synced.error

    blocks = set(store.glob("blocks/*/*"))
    command("prune")
    # No check can tell a key from another that differs in one digit.
    if (file.name, way) != ("cells.json", "flip"):
        assert set(store.glob("blocks/*/*")) == blocks

    for study in own:
        use_the_damaged(study, others[0], file)
    if file.suffix in (".block", ".summary"):
        assert not command(*STUDIES[0].split(), *QUICK).error


def use_the_damaged(study, other, file):
    for part in ("summary", "runs", "curves", "status", "report"):
        with contextlib.suppress(tsvha.UserError):
            getattr(tsvha.load(study), part)
    command("show", study)
    command("report", study, "output=one")
    if file.parent.name not in ("output", "figures"):
        command("report", study, other, "output=two")
        command("sync", study, "tracking.experiment=again")
    if file.suffix in (".yaml", ".rewards"):
        command("rerun", study, *QUICK)
    assert not command("forget", study).error
    assert not command("history", "--cells").err
    assert not command("prune").error


@settings(max_examples=30, phases=[Phase.generate])
@given(chance=st.randoms(use_true_random=True))
def test_one_spoilt_file_costs_no_other_study(original, tmp_path_factory, chance):
    source, shown = original
    folder = tmp_path_factory.mktemp("spoilt")
    store = shutil.copytree(source / "tsvha-store", folder / "tsvha-store")
    file = any_file(store, chance)
    way = spoil(file, chance)
    note(f"{way}: {file}")
    with working_in(folder):
        use_everything(store, shown, file, way)
    shutil.rmtree(folder)
