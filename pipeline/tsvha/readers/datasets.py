"""The paper's two data sets, as Bernoulli arms in order of their means."""

import hashlib
import io
from pathlib import Path
from typing import NamedTuple

from tsvha.errors import UserError, suggestion
from tsvha.readers.cells import TableError, quoted
from tsvha.readers.copies import MissingDataset, find_copies
from tsvha.readers.fetch import COUPON_FILE, EDX_FILE, SHA256
from tsvha.readers.names import made_unique
from tsvha.readers.reader import parse_table
from tsvha.readers.table import ArmTable, TableOptions
from tsvha.readers.user_file import file_error, read_file

OBJECTIVES = {"edx": ("certification", "participation"), "coupon": ("purchase", "revenue")}
PAPER_ARMS = {"edx": 290, "coupon": 142}
# What each data set's rate and weight are.
_SOURCES = {
    "edx": ("certified / participants", "participants scaled to [0, 1]"),
    "coupon": ("purchase rate", "price / 200"),
}

# What a copy's header holds, and the name that `fetch-data` gives it.
_SIGNS = {
    "edx": ((b"coursenumber", b"participants", b"certified"), [EDX_FILE]),
    "coupon": ((b"purchaserate", b"pricenormalised"), [COUPON_FILE]),
}
_PICKLE_SIGNS = (b"numpy", b"rewardeventmean")


class _Items(NamedTuple):
    """Courses or coupons. A data set's second objective is its rate times its weight."""

    names: list[str]
    rates: tuple[float, ...]
    weights: tuple[float, ...]
    warnings: list[str]


def load_dataset(name: str, objective: str, data_dir: Path) -> ArmTable:
    """The arms of one objective, from the lowest mean up, whatever the file's row order."""
    _check_choice("env", name, tuple(OBJECTIVES))
    _check_choice("env.objective", objective, OBJECTIVES[name])
    path, digest, items = _best_copy(name, data_dir)
    means, source = items.rates, _SOURCES[name][0]
    if objective == OBJECTIVES[name][1]:
        means = tuple(rate * weight for rate, weight in zip(means, items.weights, strict=True))
        source += f" × {_SOURCES[name][1]}"
    if len(means) != PAPER_ARMS[name]:
        items.warnings.append(
            f"{path.name} gives {len(means)} arms, but the paper has {PAPER_ARMS[name]}. "
            "`tsvha fetch-data` gets a complete copy."
        )
    arms = sorted(zip(means, items.names, strict=True))
    return ArmTable(
        names=made_unique([arm_name for _, arm_name in arms]),
        means=tuple(mean for mean, _ in arms),
        deviations=None,
        sha256=digest,
        understood=f"{len(arms)} Bernoulli arms from {path.name}: rate = {source}.",
        warnings=tuple(items.warnings),
    )


def _check_choice(key: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise UserError(
            f"{key} must be {' or '.join(allowed)}, not {quoted(str(value))}."
            + suggestion(str(value), allowed)
        )


def _best_copy(name: str, data_dir: Path) -> tuple[Path, str, _Items]:
    """The first complete copy, or else the first that can be read."""
    paths = list(find_copies(data_dir, *_SIGNS[name]))
    if name == "coupon":
        paths += find_copies(data_dir, _PICKLE_SIGNS, [])
    copies, faults = [], []
    for path in sorted(paths, key=lambda path: path.name != EDX_FILE):
        try:
            copies.append(_read_copy(name, path))
        except UserError as error:
            faults.append(error)
        if copies and len(copies[-1][2].names) == PAPER_ARMS[name]:
            return copies[-1]
    if not copies:
        raise faults[0] if faults else MissingDataset.of(name, data_dir)
    return copies[0]


def _read_copy(name: str, path: Path) -> tuple[Path, str, _Items]:
    content = read_file(path)
    read = _courses if name == "edx" else _pickled_coupons if path.suffix == ".npy" else _coupons
    try:
        return path, hashlib.sha256(content).hexdigest(), read(content)
    except TableError as error:
        raise file_error(
            path,
            f"this is not a usable copy of the {name} data set. Move it out of data_dir, "
            f"then run `tsvha fetch-data`. The fault: {error}",
        ) from None


def _courses(content: bytes) -> _Items:
    options = TableOptions(
        name_column="Course Number", successes_column="Certified", trials_column="Participants"
    )
    names, values, table = parse_table(content, options)
    assert values.trials is not None
    fewest, most = min(values.trials), max(values.trials)
    if fewest == most:
        raise TableError("every course has the same number of participants.")
    scaled = tuple((count - fewest) / (most - fewest) for count in values.trials)
    return _Items(names, values.means, scaled, table.warnings)


def _coupons(content: bytes) -> _Items:
    rates, prices = (
        parse_table(content, TableOptions(name_column="arm", rate_column=column))
        for column in ("purchase_rate", "price_normalised")
    )
    names = [f"coupon {number}" for number in rates.names]
    return _Items(names, rates.values.means, prices.values.means, rates.table.warnings)


def _pickled_coupons(content: bytes) -> _Items:
    if hashlib.sha256(content).hexdigest() != SHA256[COUPON_FILE]:
        raise TableError(
            "its SHA-256 is not the published file's. A pickle can run code, so it was not opened."
        )
    import numpy as np

    table = np.load(io.BytesIO(content), allow_pickle=True).item()
    rates, prices = (tuple(map(float, table[key])) for key in ("reward_event_mean", "reward_value"))
    return _Items([f"coupon {index}" for index in range(len(rates))], rates, prices, [])
