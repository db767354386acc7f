"""Bandit problems: what the arms pay, and what a policy believes about them."""
