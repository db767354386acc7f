"""`combiner=learned` in a study: its weights, and whether they were trained for the problem."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsvha.plan.component import Component
from tsvha.wording import listed
from tsvha_core import Learned
from tsvha_core.combiners.learned import Purpose

if TYPE_CHECKING:
    from tsvha.plan.cell import Cell
    from tsvha.plan.study import Study

# The parts of a title that do not make another problem, or that have a field of their own.
_APART = ("arms", "horizon", "seed", "sampler", "half")


@dataclass(frozen=True)
class LearnedComponent(Component):
    """It has its file's content, so a worker and a rerun need no file. Tables show a digest."""

    content: str = ""

    @classmethod
    def of(cls, combiner: Learned, name: str = "learned") -> "LearnedComponent":
        content = str(combiner.content)
        digest = hashlib.sha256(content.encode()).hexdigest()[:8]
        shown = {"path": combiner.path, "horizon": combiner.horizon, "weights": digest}
        parameters = {key: value for key, value in shown.items() if value is not None}
        return cls("combiner", name, Learned.__name__, parameters, content=content)

    @property
    def identity(self) -> tuple[Any, ...]:
        return self.class_name, self.content, self.parameters.get("horizon")

    @property
    def arguments(self) -> dict[str, Any]:
        given = {key: self.parameters.get(key) for key in ("path", "horizon")}
        return given | {"content": self.content}

    def build(self, **extra: Any) -> Learned:
        return Learned(**self.arguments)


def is_learned(node: dict[str, Any]) -> bool:
    return node.get("class") == Learned.__name__ and not node.get("file")


def read_learned(node: dict[str, Any], folder: Path | None) -> LearnedComponent:
    """`folder` is where a relative path starts, if not in the working one."""
    given = {key: value for key, value in node.items() if key not in ("name", "class")}
    if folder and isinstance(path := given.get("path"), str):
        given["path"] = str(folder / Path(path).expanduser())
    name = str(node["name"])
    return LearnedComponent.of(Component("combiner", name, node["class"], given).build(), name)


def learned_of(cell: "Cell") -> Learned | None:
    part = cell.strategy.combiner
    return part.instance if isinstance(part, LearnedComponent) else None


def purpose_of(cell: "Cell", metric: str) -> Purpose:
    problem, config = cell.problem, cell.config
    phrases = problem.phrases | config.setup.phrases()
    words = [text for key, text in phrases.items() if key not in _APART]
    words += [f"half-life {config.half_life:,.12g}"] if config.half_life else []
    half = None if problem.plugin else problem.keys.get("half")
    return Purpose(", ".join(words), problem.env.arms, config.horizon, metric, config.seed, half)


def misuses(study: "Study") -> Iterator[str]:
    """Warnings of weights that meet another problem than theirs, or runs that trained them."""
    found: dict[tuple[str, str], list[str]] = {}
    ranked_by = study.ranked_by
    for cell in study.cells:
        if combiner := learned_of(cell):
            own = purpose_of(cell, ranked_by.get(cell.title, "regret"))
            if fault := _fault(own, combiner._trained.trained_for):
                name = str(combiner.path or "The shipped learned combiner")
                found.setdefault((name, fault), []).append(cell.title)
    for (name, fault), titles in found.items():
        yield f"{name} {fault} {listed((f'“{each}”' for each in dict.fromkeys(titles)), most=3)}."


def _fault(own: Purpose, purposes: tuple[Purpose, ...]) -> str | None:
    """Sizes between those that were trained for count as trained for."""
    alike = [each for each in purposes if (each.problem, each.metric) == (own.problem, own.metric)]
    arms, horizons = [each.arms for each in alike], [each.horizon for each in alike]
    if not (
        alike
        and min(arms) <= own.arms <= max(arms)
        and min(horizons) <= own.horizon <= max(horizons)
    ):
        return f"was trained for {_described(purposes)}. It may do badly in {own.metric} on"
    if any(
        each.seed == own.seed or (each.half and own.half in (None, each.half)) for each in alike
    ):
        return "was trained on some of the same runs or tests, which flatters it on"
    return None


def _described(purposes: tuple[Purpose, ...]) -> str:
    def span(values: list[int]) -> str:
        return " to ".join(f"{end:,}" for end in sorted({min(values), max(values)}))

    arms, horizons = span([p.arms for p in purposes]), span([p.horizon for p in purposes])
    problems = listed(dict.fromkeys(f"“{each.problem}”" for each in purposes), most=4)
    return f"{purposes[0].metric} on {problems}, with {arms} arms and {horizons} steps"
