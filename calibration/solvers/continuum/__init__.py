"""A wall in plane-strain ground, by finite elements."""
