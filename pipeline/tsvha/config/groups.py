"""Where config files live. Tab completion uses this too, so it imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tsvha.errors import UserError, suggestion
from tsvha.processes import CHECKOUT, PACKAGE

# The groups of which every cell has one option.
CELL_GROUPS = ("env", "policy", "combiner", "executor")
GROUPS = (*CELL_GROUPS, "experiment")
SUFFIXES = (".yaml", ".yml")
# Keys that are newer than users' own groups, which may have these names.
_YIELDING = ("name", "note", "tags", "baseline", "style", "train")

BUILT_IN = (CHECKOUT or PACKAGE) / "conf"


@dataclass(frozen=True)
class ConfigFolders:
    """The built-in config folder, those that `--config-dir` adds, and `--config-name`."""

    extra: Sequence[Path] = ()
    primary: str = "config"

    def options(self, group: str) -> list[str]:
        files = (file for top in (BUILT_IN, *self.extra) for file in (top / group).glob("*"))
        return sorted({file.stem for file in files if file.suffix in SUFFIXES})

    def shadows(self, key: str) -> bool:
        """Whether a user's group has taken this key's name."""
        return key in _YIELDING and bool(self.options(key))

    def find(self, name: str) -> Path | None:
        """The file of a name such as env/gaussian. Only the built-in config.yaml may be doubled."""
        stem = without_suffix(name)
        candidates = (top / (stem + end) for top in (BUILT_IN, *self.extra) for end in SUFFIXES)
        files = list(dict.fromkeys(file for file in candidates if file.is_file()))
        if stem == "config":
            files = files[1:] or files
        if len(files) > 1:
            raise UserError(
                f"{name.replace('/', '=', 1)}: {files[1]} has the same name as {files[0]}, "
                "and Hydra would ignore it. Rename it."
            )
        return files[0] if files else None

    def file(self, group: str, option: str, beside: Path = Path()) -> Path:
        """An experiment may be given by its path."""
        if group == "experiment" and option.endswith(SUFFIXES):
            path = beside / Path(option).expanduser()
            if path.exists() or not self.find(f"{group}/{option}"):
                return path
        if file := self.find(f"{group}/{option}"):
            return file
        known = self.options(group)
        raise UserError(
            f"{group}={option}: must be one of {', '.join(known)}.{suggestion(option, known)}"
        )


def without_suffix(name: str) -> str:
    return name.rpartition(".")[0] if name.endswith(SUFFIXES) else name
