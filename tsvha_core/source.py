"""Fingerprints of the code that decides a run's numbers."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
# No simulation reads these. Anything else counts, so a new file is safe.
_NOT_SIMULATION = re.compile(
    r"tsvha_core\.(stats|metrics|theory|verdicts|live|cell_code|plugins\.checker)\b"
)

# Patterns, since Python's own tokens and syntax trees differ between its versions.
_LONG_TEXT = r'"""(?:[^\\]|\\[\s\S])*?"""'
_TEXT = _LONG_TEXT + r"""|'''(?:[^\\]|\\[\s\S])*?'''|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_COMMENT = rf"({_TEXT})|#.*"
_DOCSTRING = rf"(?:\A\s*|(:)\s*\n\s*)r?(?>{_LONG_TEXT})(?= *\n)|({_TEXT})"


def _read() -> dict[str, bytes]:
    """Each module's text. A hidden folder or an editor's copy has no module's name."""
    paths = {
        p.relative_to(_PACKAGE.parent).with_suffix("").parts: p for p in _PACKAGE.rglob("*.py")
    }
    return {
        ".".join(parts): path.read_bytes()
        for parts, path in paths.items()
        if all(map(str.isidentifier, parts)) and parts[-1] != "__init__" and path.is_file()
    }


_AT_IMPORT = _read()


def is_edited() -> bool:
    """Whether the files differ from those that this process started with."""
    return _read() != _AT_IMPORT


@cache
def _code(module: str) -> str:
    """Its text, less comments, docstrings and blank lines."""
    text = _AT_IMPORT[module].decode().replace("\r\n", "\n")
    text = re.sub(_DOCSTRING, r"\1\2", re.sub(_COMMENT, r"\1", text))
    return "\n".join(filter(None, map(str.rstrip, text.split("\n"))))


def is_ours(module: str) -> bool:
    return module in _AT_IMPORT


@cache
def with_imports(modules: frozenset[str], optional: tuple[str, ...] = ()) -> frozenset[str]:
    """These modules and all that they import. A package stands for every module in it.

    An import that starts with one of `optional` is followed only from a module that does so too.
    """
    found: set[str] = set()
    pending = set(modules)
    while pending:
        prefix = pending.pop() + "."
        for module in {name for name in _AT_IMPORT if f"{name}.".startswith(prefix)} - found:
            found.add(module)
            for name in re.findall(r"(?:from|import) (tsvha_core[\w.]*)", _code(module)):
                if module.startswith(optional) or not name.startswith(optional):
                    pending.add(name)
    return frozenset(found)


@cache
def modules_hash(modules: frozenset[str]) -> str:
    return hashlib.sha256(repr([(m, _code(m)) for m in sorted(modules)]).encode()).hexdigest()


def source_hash() -> str:
    """The SHA-256 of all the simulator's code, as it was when this process imported it.

    Comments and docstrings are no part of it.

    >>> len(source_hash())
    64
    """
    modules = frozenset(name for name in _AT_IMPORT if not _NOT_SIMULATION.match(name))
    return modules_hash(with_imports(modules))
