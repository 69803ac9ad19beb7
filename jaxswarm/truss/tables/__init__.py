"""Nodes, members and sections from CSV files, workbooks and DataFrames."""
