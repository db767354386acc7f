"""A virtual environment that has this one's libraries, but not the project."""

import sysconfig
import venv
from pathlib import Path

_PROJECT = ("tsvha", "_tsvha", "_editable_impl_tsvha", "__editable__")


def bare_python(folder):
    libraries = folder / "libraries"
    libraries.mkdir(parents=True)
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if not entry.name.startswith(_PROJECT):
            (libraries / entry.name).symlink_to(entry)
    venv.create(folder / "venv", symlinks=True)
    own_packages = next(folder.glob("venv/lib/python*/site-packages"))
    (own_packages / "libraries.pth").write_text(f"{libraries}\n")
    return folder / "venv/bin/python"
