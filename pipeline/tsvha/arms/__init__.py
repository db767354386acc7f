"""Arms from files: a user's own table, and the paper's two data sets."""

from tsvha.arms.copies import MissingDataset, default_data_dir
from tsvha.arms.datasets import OBJECTIVES, load_dataset
from tsvha.arms.fetch import DEFAULT_BASE_URL, fetch_datasets
from tsvha.arms.reader import read_arm_table
from tsvha.arms.table import ArmTable, TableOptions

__all__ = [
    "DEFAULT_BASE_URL",
    "OBJECTIVES",
    "ArmTable",
    "MissingDataset",
    "TableOptions",
    "default_data_dir",
    "fetch_datasets",
    "load_dataset",
    "read_arm_table",
]
