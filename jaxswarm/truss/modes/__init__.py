"""Natural frequencies, and linear buckling of the whole structure."""
