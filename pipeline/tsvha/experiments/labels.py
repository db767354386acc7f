"""Match the policy names in an experiment's file to its cells' labels."""

import re
from collections.abc import Collection, Iterable


def matching(pattern: str, labels: Collection[str]) -> list[str]:
    """`*` stands for any text, and a bare `STS` for `STS(ε=…)` with any parameters."""
    if pattern in labels:
        return [pattern]
    expression = re.compile(".*".join(map(re.escape, pattern.split("*"))) + r"( ?\(.*\))?")
    return [label for label in labels if expression.fullmatch(label)]


def selected(patterns: Iterable[str], labels: Collection[str]) -> list[str]:
    """Each matching label once. A pattern that matches nothing stands for itself."""
    found = (label for pattern in patterns for label in matching(pattern, labels) or [pattern])
    return list(dict.fromkeys(found))
