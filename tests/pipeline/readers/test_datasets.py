import shutil
from statistics import fmean

import numpy as np
import pytest

from tsvha.errors import UserError
from tsvha.readers import OBJECTIVES, MissingDataset, default_data_dir, load_dataset

COURSES = "Course Number,Participants,% Certified,Certified\nb,300,10,30\na,100,50,50\nb,500,2,10\n"


@pytest.mark.parametrize(
    ("name", "objective", "arms", "best_second_average"),
    [
        ("edx", "certification", 290, (0.339454, 0.338427, 0.077796)),
        ("edx", "participation", 290, (0.019129, 0.017982, 0.002722)),
        ("coupon", "purchase", 142, (0.269388, 0.254098, 0.090961)),
        ("coupon", "revenue", 142, (0.203125, 0.202041, 0.054110)),
    ],
)
def test_the_published_data(data_dir, name, objective, arms, best_second_average):
    table = load_dataset(name, objective, data_dir)
    means = table.means
    assert (means[-1], means[-2], fmean(means)) == pytest.approx(best_second_average, abs=5e-7)
    assert list(means) == sorted(means)
    assert len(set(table.names)) == len(means) == arms
    assert table.warnings == ()


def copy_alone(data_dir, source, folder, name=None):
    if not (data_dir / source).exists():
        pytest.skip(f"TSVHA_DATA_DIR has no {source}")
    shutil.copy(data_dir / source, folder / (name or (data_dir / source).name))


@pytest.mark.parametrize(
    ("name", "source", "saved_as"),
    [
        ("edx", "edx_courses.csv", None),
        ("edx", "edx_courses.csv", "appendix.csv"),
        ("edx", "edx_copies/edX-Course.csv", None),
        ("edx", "edx_copies/underscore_headers.csv", None),
        ("coupon", "coupon_purchase.csv", None),
        ("coupon", "coupon_purchase.npy", None),
        ("edx", "edx_courses.csv", "my courses.CSV"),
        ("coupon", "coupon_purchase.npy", "download (1).npy"),
    ],
)
def test_every_copy_gives_the_same_means(data_dir, tmp_path, name, source, saved_as):
    copy_alone(data_dir, source, tmp_path, saved_as)
    for objective in OBJECTIVES[name]:
        copy = load_dataset(name, objective, tmp_path)
        assert copy.means == load_dataset(name, objective, data_dir).means
        assert copy.warnings == ()


def test_a_copy_with_blanked_rows_warns(data_dir, tmp_path):
    copy_alone(data_dir, "edx_copies/seven_rows_blanked.csv", tmp_path)
    table = load_dataset("edx", "certification", tmp_path)
    assert len(table.means) == 283
    assert "the paper has 290" in table.warnings[0]
    (tmp_path / "later").mkdir()
    copy_alone(data_dir, "edx_courses.csv", tmp_path / "later")
    assert len(load_dataset("edx", "certification", tmp_path).means) == 290


def test_objectives_and_preference_on_made_up_files(tmp_path):
    (tmp_path / "appendix.csv").write_text(COURSES)
    (tmp_path / "another.csv").write_text("name,rate\nA,0.1\nB,0.2")
    (tmp_path / "a damaged copy.csv").write_text(COURSES + "c,many,0,1\n")
    (tmp_path / "coupon_purchase.csv").write_text(
        "arm,purchase_rate,price,price_normalised\n0,0.5,20,0.1\n1,0.25,200,1.0\n"
    )
    certification = load_dataset("edx", "certification", tmp_path)
    assert (certification.means, certification.names) == ((0.02, 0.1, 0.5), ("b", "b (2)", "a"))
    assert load_dataset("edx", "participation", tmp_path).means == (0, 0.02, 0.05)
    assert load_dataset("coupon", "purchase", tmp_path).names == ("coupon 1", "coupon 0")
    assert load_dataset("coupon", "revenue", tmp_path).means == (0.05, 0.25)


def test_an_unknown_pickle_is_never_opened(tmp_path):
    class LeavesATrace:
        def __reduce__(self):
            return (tmp_path / "opened").touch, ()

    np.save(tmp_path / "coupon_purchase.npy", np.array(LeavesATrace(), dtype=object))
    with pytest.raises(UserError, match="SHA-256"):
        load_dataset("coupon", "purchase", tmp_path)
    assert not (tmp_path / "opened").exists()


def test_messages(tmp_path):
    with pytest.raises(MissingDataset, match=r"tsvha fetch-data.*data_dir"):
        load_dataset("edx", "certification", tmp_path / "absent")
    with pytest.raises(UserError, match="Did you mean revenue"):
        load_dataset("coupon", "revenu", tmp_path)
    (tmp_path / "appendix.csv").write_text(COURSES + "c,5,0,x\n")
    with pytest.raises(UserError, match=r"appendix\.csv.*fetch-data.*row 5"):
        load_dataset("edx", "certification", tmp_path)


def test_default_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("TSVHA_DATA_DIR", str(tmp_path))
    assert default_data_dir() == tmp_path
    monkeypatch.delenv("TSVHA_DATA_DIR")
    assert default_data_dir().parts[-2:] == ("tsvha", "data")
