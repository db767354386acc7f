import pytest

from tsvha.errors import UserError
from tsvha.readers import MissingDataset
from tsvha.readers.logs import load_upworthy


def test_the_archive_has_its_published_totals_and_credit(data_dir):
    log = load_upworthy(data_dir)
    assert (len(log.arms_per_test), len(log.sizes)) == (4873, 22_666)
    assert log.totals.sum() / log.sizes.sum() == pytest.approx(0.0152, abs=5e-5)
    assert "Matias" in log.understood


def test_copies_are_known_by_their_hashes(data_dir, tmp_path):
    impressions, clicks = (next(data_dir.rglob(f"{x}_matrix.csv")).read_bytes() for x in "ny")
    (tmp_path / "one.csv").write_bytes(clicks)
    with pytest.raises(MissingDataset, match="fetch-data"):
        load_upworthy(tmp_path)
    (tmp_path / "n_matrix.csv").write_bytes(impressions.replace(b"2629", b"2630"))
    with pytest.raises(UserError, match=r"n_matrix\.csv: its SHA-256"):
        load_upworthy(tmp_path)
    (tmp_path / "two.csv").write_bytes(impressions)
    assert load_upworthy(tmp_path).sha256 == load_upworthy(data_dir).sha256
