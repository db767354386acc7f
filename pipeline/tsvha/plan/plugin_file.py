"""Run a plug-in's file, on the driver."""

import hashlib
import importlib
import linecache
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from types import ModuleType

from tsvha.errors import UserError


class PluginFile:
    """`folder` is None if only its text is known, from a config.yaml."""

    def __init__(self, name: str, source: str, folder: Path | None = None) -> None:
        self._module_name = "tsvha_plugin_" + hashlib.sha256(source.encode()).hexdigest()[:16]
        self.name, self.source, self.folder = name, source, folder or Path(self._module_name)
        self._own_modules: dict[str, ModuleType] = {}

    def __repr__(self) -> str:
        return f"PluginFile({self.name!r}, {self._module_name!r})"

    @cached_property
    def again(self) -> "PluginFile":
        """The same file, run a second time."""
        return PluginFile(self.name, self.source, self.folder)

    @cached_property
    def module(self) -> ModuleType:
        module = self._own_modules[self._module_name] = ModuleType(self._module_name)
        file = module.__file__ = str(self.folder / self.name)
        # As a package, so that `from .helper import W` works too.
        module.__package__, module.__path__ = self._module_name, [str(self.folder)]
        # Its functions' text is taken from here, as the file may be gone or edited.
        lines = [f"{line}\n" for line in self.source.split("\n")]
        linecache.cache[file] = (len(self.source), None, lines, file)
        try:
            with self.importing():
                exec(compile(self.source, file, "exec"), vars(module))
        except Exception as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
            line = frames[-1].lineno if frames else getattr(error, "lineno", "?")
            raise UserError(f"{self.name}, line {line}: {type(error).__name__}: {error}") from None
        return module

    @contextmanager
    def importing(self) -> Iterator[None]:
        """Let it import the modules beside it, which no other plug-in or later study then sees."""
        known, wrote_none = set(sys.modules), sys.dont_write_bytecode
        sys.modules.update(self._own_modules)
        # Last, so that a plug-in named statistics.py hides nothing.
        sys.path.append(str(self.folder))
        # Python's cache of bytecode misses an edit within the same second.
        sys.dont_write_bytecode = True
        importlib.invalidate_caches()
        try:
            yield
        finally:
            new = set(sys.modules) - known
            own = {name for name in new if name == self._module_name or self._is_beside(name)}
            self._own_modules |= {n: sys.modules.pop(n) for n in new if n.partition(".")[0] in own}
            del sys.path[-1 - sys.path[::-1].index(str(self.folder))]
            sys.dont_write_bytecode = wrote_none

    def _is_beside(self, name: str) -> bool:
        spec = getattr(sys.modules[name], "__spec__", None)
        places = spec and (spec.submodule_search_locations or [spec.origin or ""])
        return any(Path(place).parent == self.folder for place in places or ())
