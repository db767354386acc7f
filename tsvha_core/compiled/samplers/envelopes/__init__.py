"""Rejection samplers for the upper tail of an arm's combined sample, one for each kind of law."""
