import pytest

from tests.support import file_contents, write_files
from tsvha.errors import UserError
from tsvha.store.output_folder import check_output, publish


@pytest.fixture
def out(tmp_path):
    write_files(tmp_path / "first", {"summary.csv": "old", "figures/a.png": "old"})
    write_files(tmp_path / "second", {"summary.csv": "new", "figures/b.png": "new"})
    return tmp_path / "out"


def test_a_second_study_replaces_the_first_and_nothing_else(out):
    write_files(out, {"notes.txt": "mine", "figures/mine.png": "mine"})
    publish(out.parent / "first", out)
    publish(out.parent / "second", out)
    assert {name: text for name, text in file_contents(out).items() if name[0] != "."} == {
        "notes.txt": b"mine",
        "figures/mine.png": b"mine",
        "summary.csv": b"new",
        "figures/b.png": b"new",
    }


@pytest.mark.parametrize("name", ["summary.csv", "figures/a.png", "figures/b.png"])
def test_a_file_that_the_user_wrote_or_edited_is_never_lost(out, name):
    publish(out.parent / "first", out)
    write_files(out, {name: "mine"})
    before = file_contents(out)
    with pytest.raises(UserError, match=name):
        publish(out.parent / "second", out)
    assert file_contents(out) == before


def test_a_clash_with_a_usual_name_is_seen_before_any_work(out):
    write_files(out, {"config.yaml": "mine"})
    with pytest.raises(UserError, match=r"config\.yaml"):
        check_output(out)
