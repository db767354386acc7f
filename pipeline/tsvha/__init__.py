"""The tsvha command: config, plan, execute, store, summarise, report, track."""

__version__ = "0.1.0"
