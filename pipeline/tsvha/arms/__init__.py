"""Arms from files: a user's own table, the paper's two data sets and, in `logs`, logs."""

from tsvha.arms.copies import MissingDataset, default_data_dir
from tsvha.arms.datasets import OBJECTIVES, load_dataset
from tsvha.arms.fetch import fetch_datasets
from tsvha.arms.reader import read_arm_table
from tsvha.arms.table import ArmTable, LogOptions, PoolOptions, TableOptions

__all__ = [
    "OBJECTIVES",
    "ArmTable",
    "LogOptions",
    "MissingDataset",
    "PoolOptions",
    "TableOptions",
    "default_data_dir",
    "fetch_datasets",
    "load_dataset",
    "read_arm_table",
]
