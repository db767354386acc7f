"""Copy a study's files to the user's `output` folder, replacing only what tsvha wrote there."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from tsvha.errors import UserError
from tsvha.store.files import locked, read_json, try_writing, write_atomically, write_json
from tsvha.store.layout import OUTPUT, USUAL_OUTPUTS, WEIGHTS, own_files

_MANIFEST = ".tsvha-output.json"
_FORMAT = 1
_STAGING = ".tsvha-incoming-"

# For each file that tsvha wrote, the hashes that it may have.
Manifest = dict[str, list[str]]


def check_output(folder: Path, beside_the_usual: Iterable[str] = ()) -> None:
    """Refuse before any work, if it is already clear that publishing would."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    try:
        try_writing(nearest)
    except OSError as error:
        raise UserError(
            f"output={folder}: must be a folder that can be written ({error.strerror})."
        ) from None
    if nearest == folder:
        with locked(folder):
            _refuse_foreign(folder, [*USUAL_OUTPUTS, *beside_the_usual], _read_manifest(folder))


def publish(source: Path, folder: Path) -> None:
    new = {str(file.relative_to(source)): [_hash(file)] for file in own_files(source, OUTPUT)}
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        old = _read_manifest(folder)
        _refuse_foreign(folder, new, old)
        # A study that only uses these weights must not clear them away.
        kept = {WEIGHTS: old[WEIGHTS]} if WEIGHTS in old else {}
        for left_by_a_crash in folder.glob(f"{_STAGING}*"):
            shutil.rmtree(left_by_a_crash)
        # Copy first, so that a full disk leaves the old results whole.
        with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as staging:
            for name in new:
                Path(staging, name).parent.mkdir(exist_ok=True)
                _copy(source / name, Path(staging, name), shown_as=folder / name)
            _write_manifest(folder, {n: old.get(n, []) + new.get(n, []) for n in old | new})
            for name in old.keys() - kept:
                (folder / name).unlink(missing_ok=True)
            for name in new:
                (folder / name).parent.mkdir(exist_ok=True)
                shutil.move(Path(staging, name), folder / name)
        _write_manifest(folder, kept | new)


def revise(folder: Path, name: str, change: Callable[[bytes], bytes]) -> None:
    """Change one file, if it is there as tsvha wrote it."""
    if not folder.is_dir():
        return
    with locked(folder):
        ours, file = _read_manifest(folder), folder / name
        if not file.is_file() or _hash(file) not in ours.get(name, []):
            return
        content = change(file.read_bytes())
        new = [hashlib.sha256(content).hexdigest()]
        _write_manifest(folder, ours | {name: ours[name] + new})
        write_atomically(file, content)
        _write_manifest(folder, ours | {name: new})


def _copy(source: Path, target: Path, shown_as: Path) -> None:
    try:
        shutil.copyfile(source, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(shown_as)) from None


def _refuse_foreign(folder: Path, incoming: Iterable[str], ours: Manifest) -> None:
    for name in dict.fromkeys([*incoming, *(name for name in ours if name != WEIGHTS)]):
        file = folder / name
        if os.path.lexists(file) and not (file.is_file() and _hash(file) in ours.get(name, [])):
            reason = "has been edited" if name in ours else "was not written by tsvha"
            raise UserError(
                f"output={folder}: {name} there {reason}, and would be lost. "
                "Move it, or name another folder."
            )


def _read_manifest(folder: Path) -> Manifest:
    try:
        files = read_json(folder / _MANIFEST)["files"]
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return {}
    return {n: files[n] for n in files if not os.path.isabs(n) and ".." not in Path(n).parts}


def _write_manifest(folder: Path, files: Manifest) -> None:
    write_json(folder / _MANIFEST, {"format": _FORMAT, "files": files})


def _hash(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
