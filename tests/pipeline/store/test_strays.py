"""Files that are not ours are neither read, counted, copied nor deleted."""

import os
import shutil

import tsvha
from tests.pipeline.store.stores import RACE, TABLE, command
from tests.support import file_contents, stored_blocks

LINES = (
    "history --json",
    "history --cells",
    f"show {RACE}",
    "show latest --json",
    "store",
    "prune --dry-run",
)


def scatter_strays(root):
    """Returns their contents, by path from `root`."""
    ours = file_contents(root)
    for folder in [root, *(each for each in root.rglob("*") if each.is_dir())]:
        for file in [each for each in folder.iterdir() if each.is_file()]:
            for middle in (" (conflicted copy)", " 2", ".sync-conflict-20260101-ABC"):
                os.link(file, file.with_stem(file.stem + middle))
            file.with_name(f"._{file.name}").write_bytes(b"\0\5\26\7")
        for name in (".DS_Store", "Thumbs.db", "desktop.ini", "notes.txt", "mine.block"):
            (folder / name).write_bytes(b"x" * 10_000)
    (root / f"studies/{TABLE}/cells/99.cell").touch()
    for folder in (root / "studies" / TABLE, next(root.glob("blocks/[0-9a-f]*/"))):
        shutil.copytree(folder, f"{folder} (conflicted copy)")
    old = next(root.glob("blocks/[0-9a-f]*/")) / ".download.partial"
    old.touch()
    os.utime(old, (0, 0))
    return {name: content for name, content in file_contents(root).items() if name not in ours}


def test_they_change_nothing_that_is_printed_loaded_or_published(root, tmp_path):
    def seen(output):
        assert not command("report", TABLE, f"output={output}").error
        return (
            [command(*line.split()) for line in LINES],
            command("completion", "--line", "tsvha show "),
            tsvha.load(TABLE).summary.to_csv(),
            tsvha.history().to_csv(),
            file_contents(tmp_path / output),
        )

    before = seen("before")
    assert not any(done.err or done.error for done in before[0])
    scatter_strays(root)
    assert seen("after") == before


def test_prune_deletes_none_of_them(root):
    blocks = stored_blocks(root.parent)
    strays = scatter_strays(root)
    for study in tsvha.history().study:
        command("forget", study)
    assert f"Deleted {len(blocks)} blocks" in command("prune").out
    left = {name for name in file_contents(root) if name.startswith("blocks")}
    assert left == {name for name in strays if name.startswith("blocks")}


def test_none_is_uploaded(root):
    output = file_contents(root / f"studies/{RACE}/output")
    scatter_strays(root)
    assert not command(
        "sync", RACE, "tracking.experiment=new", "tracking.artifact_location=up"
    ).error
    (uploaded,) = root.parent.glob("up/*/artifacts")
    assert file_contents(uploaded) == output
