"""Where a study's progress and results are shown: a notebook, or the standard streams."""

import sys
from typing import Any, Protocol

from tsvha import terminal


class Screen(Protocol):
    is_notebook: bool
    # Whether the line of progress can be drawn again.
    is_live: bool

    def show(self, kind: str, text: str) -> None:
        """`kind` names the function of `terminal` that the command printed with."""


def current_screen() -> Screen:
    return _Notebook() if notebook_shell() else _Streams()


def notebook_shell() -> Any:
    """IPython's shell, if it runs in a kernel and so can show figures."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return shell if hasattr(shell, "kernel") else None


class _Streams:
    is_notebook = False

    def __init__(self) -> None:
        self.is_live = terminal.is_live()

    def show(self, kind: str, text: str) -> None:
        getattr(terminal, kind)(text)


class _Notebook:
    is_notebook = is_live = True

    def __init__(self) -> None:
        from IPython.display import display

        self._progress = display({"text/plain": "Planning…"}, raw=True, display_id=True)

    def show(self, kind: str, text: str) -> None:
        if kind == "status":
            self._progress.update({"text/plain": text}, raw=True)
        else:
            # A notebook paints standard error red.
            print(text, file=sys.stderr if text.startswith("warning:") else sys.stdout, flush=True)
