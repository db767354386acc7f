"""A live agent's generator and lock, both kept sound across `os.fork()`."""

import os
import secrets
import threading
import weakref

import numpy as np

from tsvha_core.compiled.runtime.random import GENERATOR, new_generator
from tsvha_core.validation import whole


def seeded_words(seed: int | None) -> tuple[int, ...]:
    """A generator's state, from the operating system if there is no seed."""
    if seed is None:
        # No compiled code here: at a fork, another thread may have held the compiler's lock.
        return tuple(1 + secrets.randbelow(2**64 - 1) for _ in range(4))
    return tuple(new_generator(whole("seed", seed, 0)).item())


class Randomness:
    def __init__(self, words: tuple[int, ...], seeded: bool) -> None:
        self.lock = threading.RLock()
        self.generator = np.array([words], GENERATOR)[0]
        self.seeded = seeded
        with _REGISTRY:
            _ALIVE.add(self)

    @property
    def words(self) -> tuple[int, ...]:
        return tuple(self.generator.item())

    def reseed(self, seed: int | None) -> None:
        self.generator.base[0] = seeded_words(seed)
        self.seeded = seed is not None


_REGISTRY = threading.RLock()
_ALIVE: weakref.WeakSet[Randomness] = weakref.WeakSet()


def _hold_all() -> None:
    """Wait for other threads' calls, or the child would get half an update and a stuck lock."""
    _REGISTRY.acquire()
    for each in _ALIVE:
        each.lock.acquire()


def _release_all() -> None:
    for each in _ALIVE:
        each.lock.release()
    _REGISTRY.release()


def _part_from_parent() -> None:
    for each in _ALIVE:
        if not each.seeded:
            each.reseed(None)
    _release_all()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_hold_all, after_in_parent=_release_all, after_in_child=_part_from_parent
    )
