"""What runs gave, as NumPy data: one result, its file, and a grid of them. Nothing here runs."""
