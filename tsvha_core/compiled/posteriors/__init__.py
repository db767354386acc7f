"""Beliefs about the arms. `protocols.Posterior` lists what one must and may supply."""
