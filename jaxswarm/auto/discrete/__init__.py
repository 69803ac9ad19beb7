"""Searches over integers and catalogues, which choose from an approximation."""
