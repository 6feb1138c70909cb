"""Bytes to cells, with no meaning given to them yet."""
