"""Write tests/released/store-N.tar.gz, a small store that every later release must open whole.

Run it once for each new store format, from a clean checkout: python -m tools.make_store_fixture
It also writes race-N.tar.gz, for each format of a race's record. That store has a long log too.
"""

import gzip
import json
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from tsvha.processes import CHECKOUT
from tsvha.store.records import RACE_FORMAT
from tsvha.store.store import FORMAT
from tsvha.track.embedded import relocate

FIXTURES = Path(__file__).resolve().parents[1] / "tests/released"
FILES = {
    "arms.csv": "name,rate\nred,0.2\ngreen,0.5\nblue,0.4\n",
    "my/combiner/mean.yaml": "file: mean.py\n",
    "my/combiner/mean.py": """\
import tsvha_core


class Mean(tsvha_core.LinearCombiner):
    label = "Mean"

    def weights(self, agents):
        return [1 / agents] * agents
""",
}
STUDIES = [
    "-m --config-dir my env=table env.path=arms.csv policy=ts,vha combiner=mean horizon=20 runs=6",
    "experiment=best_arm horizon=10 runs=4",
]
RACE = "-m env=log env.path=log.csv policy=ts,uniform horizon=20 runs=120 tune=true"
NEUTRAL_HOME = Path("/example")


def run(line: str, folder: Path) -> None:
    command = [sys.executable, str(CHECKOUT / "run.py"), *line.split()]
    subprocess.run([*command, "executor=inline", "store=tsvha-store"], cwd=folder, check=True)


def write_store(folder: Path) -> Path:
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    for line in STUDIES:
        run(line, folder)
    move_database(folder / "tsvha-store")
    return folder / "tsvha-store"


def move_database(store: Path) -> None:
    relocate(store / "mlflow.db", NEUTRAL_HOME / "tsvha-store/mlartifacts")
    with closing(sqlite3.connect(store / "mlflow.db")) as database:
        # Free pages still hold the old text.
        database.execute("VACUUM")
    link_copies(store)


def write_race(folder: Path) -> Path:
    (folder / "log.csv").write_text("arm,reward\n" + "a,0.5\na,1.5\nb,1\nb,3.5\n" * 13_000)
    run(f"{RACE} tracking.enabled=false", folder)
    for figures in list(folder.glob("tsvha-store/studies/*/output/figures")):
        shutil.rmtree(figures)
    return folder / "tsvha-store"


def remove_real_paths(store: Path) -> None:
    for file in store.glob("studies/*/study.json"):
        info = json.loads(file.read_text())
        info["output"] = str(NEUTRAL_HOME / "outputs" / info["id"])
        file.write_text(json.dumps(info, indent=1))


def link_copies(store: Path) -> None:
    """MLflow's artifacts repeat the studies' files, and an archive keeps linked files once."""
    originals = {file.read_bytes(): file for file in store.glob("studies/*/output/**/*.*")}
    for copy in list(store.glob("mlartifacts/**/*.*")):
        original = originals[copy.read_bytes()]
        copy.unlink()
        copy.hardlink_to(original)


def anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


def write_fixture(name: str, write: Callable[[Path], Path]) -> None:
    target = FIXTURES / f"{name}.tar.gz"
    if target.exists():
        print(f"{target.name} exists, and a released fixture never changes.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        store = write(Path(scratch).resolve())
        remove_real_paths(store)
        with tarfile.open(Path(scratch, "store.tar"), "w") as archive:
            archive.add(store, store.name, filter=anonymous)
        with Path(scratch, "store.tar").open("rb") as plain, gzip.open(target, "wb") as packed:
            shutil.copyfileobj(plain, packed)


if __name__ == "__main__":
    write_fixture(f"store-{FORMAT}", write_store)
    write_fixture(f"race-{RACE_FORMAT}", write_race)
