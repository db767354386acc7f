"""Run a study, from overrides, from a stored config, or from both."""

import argparse
import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tsvha import terminal
from tsvha.commands import COMMANDS
from tsvha.commands.arguments import CommandParser, Parser
from tsvha.config.compose import Composer
from tsvha.config.groups import SUFFIXES, ConfigFolders, without_suffix
from tsvha.config.not_taken import OUR_WAY, not_taken
from tsvha.config.overrides import Sweep, parse_overrides, rejoined
from tsvha.config.settings import resolve_settings
from tsvha.errors import RunError, UserError
from tsvha.paths import absolute
from tsvha.plan.planner import plan_study
from tsvha.plan.snapshot import dump_study, load_study
from tsvha.plan.study import Study
from tsvha.plan.variation import vary_study
from tsvha.store.records import StudyRecord
from tsvha.store.store import open_store
from tsvha.wording import listed

if TYPE_CHECKING:
    from tsvha.summarise.results import Results

_HYDRA_FLAGS = {
    **{flag: flag for flag in OUR_WAY if flag.startswith("--")},
    **{"-i": "--info", "-p": "--package", "-sc": "--shell-completion"},
}
_FOLDER_FLAGS = ("-cd", "--config-dir", "-cp", "--config-path")
# Of what a study runs or shows.
_CHANGE_NOTHING = ("store", "remote", "output", "executor", "tracking", "name", "note", "tags")


def run(arguments: list[str], given: Sweep | None = None) -> "Results | None":
    if arguments[:1] == ["rerun"]:  # From Python, which has no exit status.
        results, is_identical = _rerun(arguments[1:], given)
        if not is_identical:
            raise RunError('The numbers are not the same. load("latest") has the new ones.')
        return results
    flags = parse_flags(arguments)
    folders = ConfigFolders(flags.config_dir, without_suffix(flags.config_name))
    study, settings = plan_study(flags.overrides, folders, flags.multirun, given)
    if flags.cfg:
        terminal.emit(dump_study(study))
        return None
    # Only now, so that bad input is refused without waiting for SciPy and Arrow.
    from tsvha.runner import run_study

    return run_study(study, settings)


def parse_flags(arguments: list[str]) -> argparse.Namespace:
    parser = Parser("tsvha", add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-r", "--run", action="store_true")
    parser.add_argument(*_FOLDER_FLAGS, action="append", default=[], type=_config_folder)
    parser.add_argument("-cn", "--config-name", default="config")
    parser.add_argument("-c", "--cfg", action="store_true")
    # What --cfg prints is always resolved.
    parser.add_argument("--resolve", action="store_true")
    words: list[str] = []
    for word in (part for each in arguments for part in re.split("(?<=^--cfg)=", each)):
        if flag := _HYDRA_FLAGS.get(word.partition("=")[0]):
            raise not_taken(word, flag)
        is_printed_part = words[-1:] in (["-c"], ["--cfg"])
        if is_printed_part and word == "hydra":
            raise not_taken("--cfg hydra", "--cfg hydra")
        if not (is_printed_part and word in ("job", "all")):
            words.append(word)
    flags = parser.parse_intermixed_args(words)
    if word := next((word for word in flags.overrides if word in COMMANDS), None):
        raise UserError(f"{word}: a command comes first, as in tsvha {word} store=DIR")
    return flags


def _config_folder(typed: str) -> Path:
    if not (folder := absolute(typed)).is_dir():
        raise UserError(f"--config-dir {folder}: no such folder.")
    return folder


def rerun(arguments: list[str]) -> int:
    return 0 if _rerun(arguments)[1] else 1


def _rerun(arguments: list[str], given: Sweep | None = None) -> tuple["Results | None", bool]:
    """The new study, and False if it should have had the same numbers and has not."""
    name, flags = _rerun_flags(arguments)
    composer = Composer(ConfigFolders(flags.config_dir))
    typed = parse_overrides(flags.overrides, composer.folders, flags.multirun, given)
    changes = [key for key in typed if key.partition(".")[0] not in _CHANGE_NOTHING]
    # With changes, the other keys may refer to a cell's.
    own = {key: typed[key] for key in typed if key == "store" or not changes}
    composer.check_keys(own, [own])
    settings = resolve_settings(composer.point(next(composer.grid(own))))
    original = None if name.endswith(SUFFIXES) else open_store(settings.store).find(name)
    study = _stored_study(original) if original else load_study(Path(name))
    if changes:
        study, settings = vary_study(study, typed, composer)
        source = f"study {original.id}" if original else name
        study = replace(
            study, notes=(f"Made from {source}, changing {listed(changes)}.", *study.notes)
        )
    if flags.cfg:
        terminal.emit(dump_study(study))
        return None, True
    if flags.config_dir:
        terminal.tell(
            "Only what you name comes from --config-dir. The rest is what the study kept."
        )
    if original and original.info.get("style") and "style" not in typed:
        terminal.tell(f"For the same look, add style={shlex.quote(original.info['style'])}")

    from tsvha.runner import run_study
    from tsvha.summarise.identical import compare_runs
    from tsvha.summarise.results import Results

    results = run_study(
        study, settings, afresh=not changes, origin=original.id if original else None
    )
    if changes or original is None:
        return results, True
    is_identical, verdict = compare_runs(Results(original), results)
    terminal.say("\n" + verdict)
    return results, is_identical


def _rerun_flags(arguments: list[str]) -> tuple[str, argparse.Namespace]:
    parser = CommandParser(
        "rerun",
        "Simulate a study afresh, and say whether its numbers are the same, up to rounding "
        "(status 1 if not). With a key that changes what is run or shown, such as runs=200 or "
        "style=ggplot, make a new study from it, which reuses stored runs. In place of STUDY, "
        "give a config.yaml to run that.",
        "STUDY",
        ["KEY=VALUE ..."],
    )
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over several values")
    parser.add_argument(
        *_FOLDER_FLAGS[:2],
        action="append",
        default=[],
        type=_config_folder,
        metavar="DIR",
        help="where today's plug-ins are, for those that you name",
    )
    parser.add_argument("-c", "--cfg", action="store_true", help="print the study and stop")
    flags = parser.parse_intermixed_args(arguments)
    words = rejoined(flags.words)
    flags.overrides = [word for word in words if "=" in word]
    names = [word for word in words if "=" not in word]
    if len(names) != 1:
        parser.error(f"{names[1]}: unexpected" if names else "name a study")
    return names[0], flags


def _stored_study(record: StudyRecord) -> Study:
    try:
        return load_study(record.config_file)
    except (UserError, ValueError, ArithmeticError) as error:
        # It may be sound, and lack only a module that its plug-in imports.
        raise UserError(
            f"Study {record.id} cannot be run again: {error}\n"
            f"Is {record.config_file}, or a file beside it, damaged? {record.way_to_remove}"
        ) from None
