"""Judge the claims of a study's experiments from its runs, and write them out."""
