"""What one or two components make together: an environment, or a policy with its combiner.

If any of them is a plug-in, a frozen stand-in is keyed, shipped and run in its place.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from tsvha.errors import UserError
from tsvha.plan.component import Component, reason
from tsvha.plan.frozen import Frozen, freeze, thaw


@dataclass(frozen=True, eq=False)
class Assembly:
    """A subclass has a field for each component, named as its config group is."""

    # From a config.yaml, in which case no plug-in's file is run.
    kept: Frozen | None = field(default=None, repr=False, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        """A worker is sent the stand-in, and no plug-in's file."""
        parts = self.components if self.frozen else []
        bare = {part.group: replace(part, parameters={}, plugin=None) for part in parts}
        return vars(self) | bare | {"kept": self.frozen}

    @property
    def components(self) -> list[Component]:
        return [value for value in vars(self).values() if isinstance(value, Component)]

    @property
    def names(self) -> str:
        return " ".join(f"{part.group}={part.name}" for part in self.components)

    @cached_property
    def frozen(self) -> Frozen | None:
        if self.kept or not any(part.plugin for part in self.components):
            return self.kept
        again: dict[str, Any]
        again = {c.group: replace(c, plugin=c.plugin.again) for c in self.components if c.plugin}
        first, second = (each._freeze(each._original()) for each in (self, replace(self, **again)))
        if first != second:
            raise UserError(
                f"{self.names}: its values differ each time that it is loaded, so no seed could "
                "repeat its runs. Make a random table with np.random.default_rng(SEED)."
            )
        return first

    def build(self) -> Any:
        if not self.frozen:
            return self._original()
        with self._blamed():
            return thaw(self.frozen)

    def identity(self) -> dict[str, Any]:
        """Its part of a cell's key. What is frozen has the content of any array or file."""
        if self.frozen:
            return {"frozen": self.frozen.digest}
        parts = {part.group: part.identity for part in self.components}
        return parts | {"frozen": None}

    def _original(self) -> Any:
        return self.components[0].build()

    def _freeze(self, original: Any) -> Frozen:
        with self._blamed(), self.components[0].importing(), self.components[-1].importing():
            return freeze(original)

    @contextmanager
    def _blamed(self, but: Any = ()) -> Iterator[None]:
        try:
            yield
        except but:
            raise
        except Exception as error:
            raise UserError(f"{self.names}: {reason(error)}") from None
