"""Run a study, from overrides or from a stored config."""

from pathlib import Path
from typing import TYPE_CHECKING

from tsvha import terminal
from tsvha.commands import COMMANDS
from tsvha.commands.arguments import CommandParser, Parser
from tsvha.config.compose import Composer
from tsvha.config.groups import ConfigFolders
from tsvha.config.overrides import parse_overrides
from tsvha.config.settings import resolve_settings
from tsvha.errors import UserError
from tsvha.paths import absolute
from tsvha.plan.planner import plan_study, single_config
from tsvha.plan.snapshot import dump_study, load_study
from tsvha.store.store import open_store

if TYPE_CHECKING:
    from tsvha.summarise.results import Results


def run(arguments: list[str]) -> "Results | None":
    parser = Parser("tsvha", add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir", action="append", default=[], type=absolute)
    parser.add_argument("--cfg", action="store_true")
    flags = parser.parse_intermixed_args(arguments)
    if word := next((word for word in flags.overrides if word in COMMANDS), None):
        raise UserError(f"{word}: a command comes first, as in tsvha {word} store=DIR")
    for folder in flags.config_dir:
        if not folder.is_dir():
            raise UserError(f"--config-dir {folder}: no such folder.")
    # Hydra's own spelling is "--cfg job".
    overrides = [word for word in flags.overrides if not (flags.cfg and word == "job")]
    study, settings = plan_study(overrides, ConfigFolders(flags.config_dir), flags.multirun)
    if flags.cfg:
        terminal.emit(dump_study(study))
        return None
    # Only now, so that bad input is refused without waiting for SciPy and Arrow.
    from tsvha.runner import run_study

    return run_study(study, settings)


def rerun(arguments: list[str]) -> int:
    parsed = CommandParser(
        "rerun",
        "Simulate a study afresh, and say whether its numbers are identical (status 1 if not). "
        "In place of STUDY, give a config.yaml to run that.",
        "STUDY",
        ["store=DIR", "output=DIR", "executor=NAME", "tracking=..."],
    ).parse(arguments)
    folders = ConfigFolders()
    overrides = parse_overrides([f"{k}={v}" for k, v in parsed.keys.items()], folders, False)
    settings = resolve_settings(single_config(Composer(folders), overrides))
    name = parsed.studies[0]
    original = None if name.endswith((".yaml", ".yml")) else open_store(settings.store).find(name)
    study = load_study(original.config_file if original else Path(name))

    from tsvha.runner import run_study
    from tsvha.summarise.identical import compare_runs
    from tsvha.summarise.results import Results

    results = run_study(study, settings, afresh=True)
    if original is None:
        return 0
    is_identical, verdict = compare_runs(Results(original), results)
    terminal.say("\n" + verdict)
    return 0 if is_identical else 1
