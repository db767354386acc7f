"""Combiners and policies that a user writes as one plain function, and their checker."""
