import shlex

import pytest
import yaml

from tests.support import write_files
from tsvha.commands.launch import run
from tsvha.errors import UserError


@pytest.fixture
def planned(tmp_path, monkeypatch, capsys):
    """What --cfg prints for a command line, with these files in --config-dir."""
    monkeypatch.chdir(tmp_path)

    def printed(line, files=None):
        write_files(tmp_path / "mine", files or {})
        run([*(["--config-dir", "mine"] if files else []), "--cfg", *shlex.split(line)])
        return yaml.safe_load(capsys.readouterr().out)

    return printed


@pytest.fixture
def refused(planned):
    def message(line, files=None):
        with pytest.raises(UserError) as refusal:
            planned(line, files)
        return str(refusal.value)

    return message
