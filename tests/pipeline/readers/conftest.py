import shutil
import subprocess

import openpyxl
import pytest

from tsvha.errors import UserError
from tsvha.readers import TableOptions, read_arm_table
from tsvha.readers.logs import read_pooled_table


@pytest.fixture
def read(tmp_path):
    """Read a table given as text, as bytes or as a workbook."""

    def read(content, **options):
        path = tmp_path / "arms.dat"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        reader = read_pooled_table if options.get("pool") else read_arm_table
        return reader(path, TableOptions(**options))

    return read


@pytest.fixture
def refusal(read):
    """The message with which a table is refused."""

    def refusal(content, **options):
        with pytest.raises(UserError, match=r"arms\.dat: ") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def saved_by_libreoffice(tmp_path):
    """Have the real program open a workbook, work out its formulas and save it."""
    program = shutil.which("soffice") or pytest.skip("needs LibreOffice's soffice on the path")

    def save(book):
        book.save(tmp_path / "book.xlsx")
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        convert = ["--headless", "--convert-to", "xlsx", "--outdir", "saved", "book.xlsx"]
        subprocess.run([program, profile, *convert], cwd=tmp_path, check=True, timeout=300)
        return tmp_path / "saved" / "book.xlsx"

    return save
