"""Where config files live. Tab completion uses this too, so it imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tsvha.errors import UserError, suggestion
from tsvha.processes import CHECKOUT, PACKAGE

GROUPS = ("env", "policy", "combiner", "executor", "experiment")

BUILT_IN = (CHECKOUT or PACKAGE) / "conf"


@dataclass(frozen=True)
class ConfigFolders:
    """The built-in config folder, and those that `--config-dir` adds."""

    extra: Sequence[Path] = ()

    def options(self, group: str) -> list[str]:
        folders = (BUILT_IN, *self.extra)
        return sorted({file.stem for folder in folders for file in folder.glob(f"{group}/*.yaml")})

    def file(self, group: str, option: str) -> Path:
        known = self.options(group)
        if option not in known:
            raise UserError(
                f"{group}={option}: must be one of {', '.join(known)}.{suggestion(option, known)}"
            )
        candidates = [folder / group / f"{option}.yaml" for folder in (BUILT_IN, *self.extra)]
        first, *shadowed = dict.fromkeys(file for file in candidates if file.is_file())
        if shadowed:
            raise UserError(
                f"{group}={option}: {shadowed[0]} has the same name as {first}, "
                "and Hydra would ignore it. Rename it."
            )
        return first
