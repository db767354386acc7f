"""How many runs each cell gets, under `precision=` and `tune=true`. Numbers in, decisions out."""
