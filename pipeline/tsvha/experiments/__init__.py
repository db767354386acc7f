"""Named experiments: what their files declare."""
