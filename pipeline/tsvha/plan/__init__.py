"""From validated settings to a study: its problems, policies and cells."""
