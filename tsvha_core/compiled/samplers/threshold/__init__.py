"""The threshold sampler, which draws an arm only at the steps when it may come near the top."""
