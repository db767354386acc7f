"""A config.yaml of every format loads, and means what it meant. Never change one of them."""

from pathlib import Path

import pytest
import yaml

from tsvha.plan.snapshot import FORMAT, load_study


def fixture(version):
    return Path(__file__).with_name(f"config-{version}.yaml")


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_its_keys_still_make_the_problems_and_policies_that_it_names(version):
    written = yaml.safe_load(fixture(version).read_bytes())
    cells = load_study(fixture(version)).cells
    assert written["format"] == version
    assert [(cell.recipe.title, cell.strategy.label) for cell in cells] == [
        (cell["title"], cell["label"]) for cell in written["cells"]
    ]


def test_format_1_is_the_papers_world():
    cells = load_study(fixture(1)).cells
    assert not any(cell.recipe.conditions() for cell in cells)
    assert cells[-1].problem.table.names == ("1e5", "09", "no")
