"""Find and read experiment files, following `include`."""

from pathlib import Path

from tsvha.config.groups import ConfigFolders
from tsvha.config.layers import is_overlay
from tsvha.config.yaml_files import read_yaml
from tsvha.errors import UserError
from tsvha.experiments.definition import Definition, parse_definition


def load_experiments(names: list[str], folders: ConfigFolders) -> dict[str, Definition]:
    """The named experiments and all that they include, each once, in order."""
    found: dict[str, Definition] = {}
    files: dict[str, Path] = {}

    def visit(name: str, beside: Path) -> None:
        file = folders.file("experiment", name, beside)
        if file.stem in files:
            if files[file.stem] != file.resolve():
                raise UserError(f"experiment={name}: {files[file.stem]} has that name too.")
            return
        files[file.stem] = file.resolve()
        if is_overlay(file):
            raise UserError(
                f"experiment={name}: is Hydra's kind, which cannot be in one study with "
                "experiments that declare problems. Run it on its own."
            )
        found[file.stem] = parse_definition(read_yaml(file), str(file))
        for included in found[file.stem].include:
            visit(included, file.parent)

    for name in names:
        visit(name, Path())
    return found
