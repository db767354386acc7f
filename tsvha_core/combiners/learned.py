"""The learned combiner, and its file."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from tsvha_core.combiners.combiner import Combiner
from tsvha_core.combiners.network import SIZE, learned_choice
from tsvha_core.compiled.protocols import Chooser, Posterior
from tsvha_core.validation import is_sequence, numbers, refusal, settle, whole

FORMAT, VERSION = "tsvha-combiner", 1
_SHIPPED = Path(__file__).with_name("learned.json")
_MOST_BYTES = 10_000_000
# Within this, no score overflows.
_LARGEST_WEIGHT = 1e6


class Purpose(NamedTuple):
    """One problem that the weights were trained for."""

    # Its title, without what the other fields say.
    problem: str
    arms: int
    horizon: int
    metric: str
    seed: int
    # Of an archive's tests.
    half: int | None = None


class Trained(NamedTuple):
    weights: tuple[float, ...]
    trained_for: tuple[Purpose, ...]

    def to_json(self) -> str:
        purposes = [each._asdict() for each in self.trained_for]
        head = {"format": FORMAT, "version": VERSION, "trained_for": purposes}
        return json.dumps(head | {"weights": self.weights}, indent=1, allow_nan=False) + "\n"


@dataclass(frozen=True)
class Learned(Combiner):
    """A small network sets each arm's optimism, and the weight of its one sample.

    It plans for a horizon. Beyond that, it takes as many steps to be left as have been played. It
    ignores `agents`.

    Args:
        path: a combiner.json from `tsvha train`. The default is the one that tsvha ships.
        horizon: the steps to plan for. The default is the run's, and in a live agent the longest
            that it was trained for.
        content: the text of that file, which is then not read. A saved agent keeps it.

    >>> from tsvha_core import Agent, VirtualAgents
    >>> agent = Agent(["old", "new"], VirtualAgents(Learned(horizon=200)), seed=0)
    >>> agent.update_many([("old", 0), ("new", 1)] * 50)
    >>> agent.select()
    'new'
    """

    path: str | os.PathLike[str] | None = field(default=None, compare=False)
    horizon: int | None = None
    content: str | None = field(default=None, repr=False, kw_only=True)

    label = "learned"
    uses_agents = False
    _needs: ClassVar = {
        "mean": "each arm's posterior mean",
        "deviation": "each arm's posterior deviation",
    }

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike | None):
            raise refusal("path", "the path of a combiner.json", self.path)
        if self.horizon is not None:
            settle(self, horizon=whole("horizon", self.horizon, 1))
        file = _SHIPPED if self.path is None else Path(self.path).expanduser()
        try:
            content = _canonical(_read(file) if self.content is None else self.content)
        except ValueError as error:
            raise ValueError(f"{file} {error}") from None
        settle(self, path=self.path and os.fspath(self.path), content=content)

    @property
    def _trained(self) -> Trained:
        return _parsed(self.content)

    def _chooser(self, agents: int, posterior: Posterior) -> Chooser:
        return self._chooser_until(None, agents, posterior)

    def _chooser_until(self, horizon: int | None, agents: int, posterior: Posterior) -> Chooser:
        weights, purposes = self._trained
        planned = self.horizon or horizon or max(each.horizon for each in purposes)
        return learned_choice(weights, planned, posterior)


def _read(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        hint = f" Did you mean {file / 'combiner.json'}?" * os.path.isdir(file)
        raise ValueError(f"cannot be read: {error.strerror}.{hint}") from None
    if len(content) > _MOST_BYTES:
        raise ValueError("is far too large for a combiner.json.")
    return content


@lru_cache(32)
def _canonical(content: str | bytes) -> str:
    """The same for a copy that an editor has saved in another layout or encoding."""
    return _parsed(content).to_json()


@lru_cache(32)
def _parsed(content: str | bytes) -> Trained:
    try:
        document = json.loads(content)
    except (TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"is damaged: it is not JSON ({error}).") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'is not a learned combiner: it lacks "format": "{FORMAT}".')
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"has format version {version}, and this tsvha reads up to {VERSION}. Upgrade tsvha."
        )
    try:
        whole("version", version, 1)
        return Trained(_weights(document["weights"]), _purposes(document["trained_for"]))
    except KeyError as error:
        raise ValueError(f"is damaged: it lacks {error}.") from None
    except ValueError as error:
        raise ValueError(f"is damaged: {error}.") from None


def _weights(values: Any) -> tuple[float, ...]:
    if not is_sequence(values) or len(values) != SIZE:
        raise ValueError(f"weights must be a list of {SIZE} numbers")
    return numbers("weights", values, -_LARGEST_WEIGHT, _LARGEST_WEIGHT)


def _purposes(nodes: Iterable[Any]) -> tuple[Purpose, ...]:
    if not (is_sequence(nodes) and nodes and all(isinstance(node, dict) for node in nodes)):
        raise ValueError("trained_for must list one problem or more")
    return tuple(
        Purpose(
            str(node["problem"]),
            whole("arms", node["arms"], 1),
            whole("horizon", node["horizon"], 1),
            str(node["metric"]),
            whole("seed", node["seed"], 0),
            None if node["half"] is None else whole("half", node["half"], 1, 2),
        )
        for node in nodes
    )
