"""The store: finished blocks and the record of every study."""
