"""Gather what is wrong with a grid, so that one message names all of it."""

from collections.abc import Iterator
from contextlib import contextmanager

from tsvha.errors import UserError

_MOST_LISTED = 20


class Faults:
    def __init__(self) -> None:
        self._errors: dict[str, UserError] = {}

    def add(self, error: UserError) -> None:
        self._errors.setdefault(str(error), error)
        if len(self._errors) > _MOST_LISTED:
            self.refuse()

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            self.add(error)

    def refuse(self) -> None:
        """If there is any fault. A lone one keeps its class."""
        if len(self._errors) == 1:
            raise next(iter(self._errors.values()))
        if lines := list(dict.fromkeys("\n".join(self._errors).splitlines())):
            more = ["There may be more."] * (len(self._errors) > _MOST_LISTED)
            first = next(iter(self._errors.values()))
            raise UserError("\n".join(lines[:_MOST_LISTED] + more), key=first.key)
