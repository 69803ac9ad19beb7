"""Defaults that the command line shows without importing JAX."""

DEFAULT_BUDGET = 15_000
