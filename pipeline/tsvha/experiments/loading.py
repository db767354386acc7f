"""Find and read experiment files, following `include`."""

from pathlib import Path
from typing import Any

import yaml

from tsvha.config.groups import ConfigFolders
from tsvha.errors import UserError
from tsvha.experiments.definition import Definition, parse_definition


class _StrictLoader(yaml.SafeLoader):
    """PyYAML keeps only the last of two equal keys, which would drop a panel or a claim unseen."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1}: {key.value} is used twice.")
            seen.add(str(key.value))
        return node


def load_experiments(names: list[str], folders: ConfigFolders) -> dict[str, Definition]:
    """The named experiments and all that they include, each once, in order."""
    found: dict[str, Definition] = {}
    files: dict[str, Path] = {}

    def visit(name: str, beside: Path) -> None:
        is_path = name.endswith((".yaml", ".yml"))
        file = beside / Path(name).expanduser() if is_path else folders.file("experiment", name)
        if file.stem in files:
            if files[file.stem] != file.resolve():
                raise UserError(f"experiment={name}: {files[file.stem]} has that name too.")
            return
        files[file.stem] = file.resolve()
        found[file.stem] = _read(file)
        for included in found[file.stem].include:
            visit(included, file.parent)

    for name in names:
        visit(name, Path())
    return found


def _read(file: Path) -> Definition:
    try:
        content = yaml.load(file.read_bytes(), Loader=_StrictLoader)
    except OSError as error:
        raise UserError(f"experiment={file}: {error.strerror}.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise UserError(f"{file}: not valid YAML: {error}") from None
    return parse_definition(content, str(file))
