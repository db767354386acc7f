import pytest

from tsvha.config.yaml_files import read_yaml


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[010, -09, 1_000, 0x10, 1e3, -.5, 1.5E+2]", [10, -9, 1000, 16, 1e3, -0.5, 150.0]),
        ("[1:30, 2026-01-31, '010', !!str 010, =]", ["1:30", "2026-01-31", "010", "010", "="]),
        ("{no: yes, 010: off, empty: }", {"no": True, 10: False, "empty": None}),
        ("{a: &a {b: 010}, c: {<<: *a, d: 1}}", {"a": {"b": 10}, "c": {"b": 10, "d": 1}}),
    ],
)
def test_values_are_read_as_people_mean_them(tmp_path, text, expected):
    (tmp_path / "a.yaml").write_text(text)
    assert repr(read_yaml(tmp_path / "a.yaml")) == repr(expected)
