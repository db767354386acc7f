"""Read arms from files: tables, the two data sets of the paper and, in `logs`, logs."""

from tsvha.readers.copies import MissingDataset, default_data_dir
from tsvha.readers.datasets import OBJECTIVES, load_dataset
from tsvha.readers.fetch import fetch_datasets
from tsvha.readers.reader import read_arm_table
from tsvha.readers.table import ArmTable, LogOptions, PoolOptions, TableOptions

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
