"""What compiled code runs on: the decorators, the cache, random numbers and vectors."""
