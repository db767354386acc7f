"""Exact samplers that skip the draws that lose. docs/internals/exact-sampling.md derives them."""
