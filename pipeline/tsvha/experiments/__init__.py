"""Named experiments: what their files declare, and the judging of their claims."""
