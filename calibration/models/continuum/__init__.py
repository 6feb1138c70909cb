"""A case as a wall in plane-strain ground."""
