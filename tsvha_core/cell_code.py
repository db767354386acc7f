"""The code that decides one cell's numbers, for the key under which its runs are stored."""

from collections.abc import Iterator
from typing import Any

from tsvha_core.compiled.select import Usage, select_chooser
from tsvha_core.source import is_ours, modules_hash, source_hash, with_imports

# An import of these counts for nothing, unless it is by one of them. A sampler is used only through
# the objects that it builds, so it counts where a cell has one. The compile cache never counts.
_OPTIONAL = ("tsvha_core.compiled.samplers", "tsvha_core.compiled.runtime.cache")
# And `sampler=literal` never asks these.
_FAST = ("tsvha_core.compiled.fast_paths", "tsvha_core.compiled.posteriors.pathwise")


def code_hash(env: Any, policy: Any, usage: Usage) -> str:
    """For a policy that suits `env`. A plug-in may call any of our code, so then all counts."""
    if not all(map(is_ours, _homes(env, policy))):
        return source_hash()
    return modules_hash(cell_modules(env, policy, usage))


def cell_modules(env: Any, policy: Any, usage: Usage) -> frozenset[str]:
    """The run loop, the environment, the policy, its chosen sampler, and what those import."""
    # A fast posterior may load Numba, and gets the same chooser as the plain one.
    posterior = env._posterior(env._bandit(0), usage._replace(sampler="literal"))
    chooser = select_chooser(policy, posterior, usage)
    roots = frozenset({"tsvha_core.simulation", *_homes(env, policy), *_modules_of(chooser)})
    return with_imports(roots, _OPTIONAL + _FAST * (usage.sampler == "literal"))


def _homes(env: Any, policy: Any) -> list[str]:
    return [type(part).__module__ for part in (env, policy, getattr(policy, "combiner", policy))]


def _modules_of(part: Any) -> Iterator[str]:
    """Of a compiled object's class, and of those of its members."""
    if isinstance(part, tuple):
        yield type(part).__module__
        for member in part:
            yield from _modules_of(member)
