"""Logs: rewards for each user, or counts for each day or arm."""

from tsvha.readers.logs.log import Log
from tsvha.readers.logs.log_reader import read_log, read_pooled_table
from tsvha.readers.logs.selection import select_tests
from tsvha.readers.logs.upworthy import load_upworthy

__all__ = ["Log", "load_upworthy", "read_log", "read_pooled_table", "select_tests"]
