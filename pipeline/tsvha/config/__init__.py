"""From a command line to validated settings: overrides, Hydra groups and schemas."""
