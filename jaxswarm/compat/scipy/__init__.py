"""The parts of `minimize`, which stands in for SciPy's `differential_evolution`."""
