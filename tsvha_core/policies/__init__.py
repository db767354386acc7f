"""Policies: how an arm is chosen. A module holds a policy and its compiled choosers."""
