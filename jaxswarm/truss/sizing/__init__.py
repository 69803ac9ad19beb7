"""Sizing a truss by resizing and by sensitivities, as the warm start of `auto`."""
