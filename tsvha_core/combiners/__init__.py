"""Combiners: how the agents' samples of an arm become the one number that competes."""
