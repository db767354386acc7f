"""Tab completion for bash and zsh."""

import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from tsvha import terminal
from tsvha.commands import COMMANDS
from tsvha.config.groups import CELL_GROUPS, GROUPS, ConfigFolders
from tsvha.errors import UserError
from tsvha.paths import store_folder
from tsvha.store.description import TAG
from tsvha.store.store import Store

_SCRIPT = r"""
if [ -n "${ZSH_VERSION-}" ]; then autoload -U +X bashcompinit && bashcompinit; fi
_tsvha() {
    local IFS=$'\n' line="${COMP_LINE:0:$COMP_POINT}"
    COMPREPLY=($(tsvha completion --line "$line"))
    # bash breaks words at "=", and wants only what follows it.
    if [ -z "${ZSH_VERSION-}" ] && [[ "${line##* }" == *=* ]]; then
        COMPREPLY=("${COMPREPLY[@]#*=}")
    fi
}
complete -o nospace -o default -F _tsvha tsvha
""".strip()
_FLAGS = ("--multirun", "--config-dir", "--config-name", "--cfg", "--help", "--version")
_TAKE_STUDIES = ("show", "describe", "report", "rerun", "sync", "push", "forget")
_OWN_KEYS = {"describe": {"name=", "note=", TAG}, "report": {"output=", "style="}}


def completion(arguments: list[str]) -> None:
    if len(arguments) == 2 and arguments[0] == "--line":
        *earlier, word = re.split(r"(?<!\\)\s+", arguments[1])
        for candidate in sorted(_candidates(earlier[1:], word)):
            if candidate.startswith(word):
                terminal.say(
                    candidate if candidate == TAG or candidate.endswith("=") else candidate + " "
                )
    elif {"-h", "--help"} & set(arguments):
        terminal.say(
            'For tab completion, put this in ~/.bashrc or ~/.zshrc: eval "$(tsvha completion)"'
        )
    else:
        terminal.say(_SCRIPT)


def _candidates(earlier: list[str], word: str) -> set[str]:
    if not earlier or (command := earlier[0]) not in COMMANDS or command == "train":
        return _for_a_study(earlier, word)
    named = next((w.removeprefix("store=") for w in earlier if w.startswith("store=")), None)
    names = Store(store_folder(named)).names() if command in _TAKE_STUDIES else {}
    escaped = (re.sub(r"[^\w./+,@%-]", r"\\\g<0>", name) for name in names.values() if name)
    keys = _for_a_study(earlier, word) if command == "rerun" else _OWN_KEYS.get(command, set())
    return {"--help", "store=", *names, *escaped, *keys} - {"experiment=", "--version"}


def _for_a_study(earlier: list[str], word: str) -> set[str]:
    group, equals, values = word.partition("=")
    pairs = pairwise(earlier)
    folders = ConfigFolders([Path(path) for flag, path in pairs if flag in ("--config-dir", "-cd")])
    if equals:
        typed = word.removesuffix(values.rpartition(",")[2])
        return {typed + option for option in folders.options(group)} if group in GROUPS else set()
    return {*_FLAGS, TAG, *(() if earlier else COMMANDS), *(f"{key}=" for key in _keys(folders))}


def _keys(folders: ConfigFolders) -> set[str]:
    from tsvha.config.compose import Composer

    keys = set(GROUPS)
    with suppress(UserError):
        composer = Composer(folders)
        for group in CELL_GROUPS:
            for option in folders.options(group):
                with suppress(UserError):
                    keys |= composer.merged({group: option}).settable()
    return keys
