"""`help()` on a public name shows an example, and the example is true."""

import dataclasses
import doctest

import pytest

import tsvha_core as core
from tsvha_core import stats, theory, verdicts

PUBLIC = [
    member
    for module in (core, stats, theory, verdicts)
    for member in map(vars(module).get, module.__all__)
    if getattr(member, "__module__", "").startswith("tsvha_core")
]


@pytest.mark.parametrize("member", PUBLIC, ids=lambda member: member.__name__)
def test_the_example_runs_as_shown(member):
    assert ">>>" in member.__doc__
    for test in doctest.DocTestFinder().find(member):
        assert not doctest.DocTestRunner().run(test).failed
    if dataclasses.is_dataclass(member):
        assert all(field.name in member.__doc__ for field in dataclasses.fields(member))
