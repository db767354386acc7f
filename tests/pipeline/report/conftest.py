import pytest

from tests.pipeline.report.layout import layout_faults
from tsvha.report import canvas


@pytest.fixture
def faults(monkeypatch):
    """The layout faults of each figure that is saved during the test."""
    found, render = [], canvas.render

    def checked(figure, formats):
        files = render(figure, formats)
        found.append(layout_faults(figure, files["png"]))
        return files

    monkeypatch.setattr(canvas, "render", checked)
    return found
