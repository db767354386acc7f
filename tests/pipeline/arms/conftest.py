import openpyxl
import pytest

from tsvha.arms import TableOptions, read_arm_table
from tsvha.errors import UserError


@pytest.fixture
def read(tmp_path):
    """Read a table given as text, as bytes or as a workbook."""

    def read(content, **options):
        path = tmp_path / "arms.dat"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_arm_table(path, TableOptions(**options))

    return read


@pytest.fixture
def refusal(read):
    """The message with which a table is refused."""

    def refusal(content, **options):
        with pytest.raises(UserError, match=r"arms\.dat: ") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
