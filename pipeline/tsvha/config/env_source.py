"""What the kinds of `env` that read a file have in common."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import tsvha_core


class Source(ABC):
    """Keys that say where the arms come from. A `Refusal` names the one at fault."""

    @property
    @abstractmethod
    def heading(self) -> str:
        """What its problem's title starts with."""

    @abstractmethod
    def read(self, data_dir: Path) -> Any:
        """The table or log that a study's config.yaml keeps, so that a rerun needs no file."""

    @abstractmethod
    def environment(self, table: Any) -> tsvha_core.Environment: ...
