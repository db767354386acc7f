"""Simulate the runs that the store lacks, inline or on Ray."""
