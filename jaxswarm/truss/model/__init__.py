"""A truss as its author states it, checked, and as index arrays."""
