"""Logs: rewards for each user, or counts for each day or arm."""

from tsvha.arms.logs.log import Log
from tsvha.arms.logs.log_reader import read_log, read_pooled_table
from tsvha.arms.logs.selection import select_tests
from tsvha.arms.logs.upworthy import load_upworthy

__all__ = ["Log", "load_upworthy", "read_log", "read_pooled_table", "select_tests"]
