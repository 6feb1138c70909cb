"""Cells to columns with roles and numbers: what the readers share."""
