"""`minimize`, which stands in for SciPy's `differential_evolution`.

Start at `minimize.py`. It reads the call (`arguments`, `constraints`, `settings`), searches
(`with_scipy` or `with_runner`), and finishes the answer (`polishing`, `confirming`).
"""
