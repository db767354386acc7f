"""Random variates that are quicker than the literal sampler's, in `runtime/random.py`."""
