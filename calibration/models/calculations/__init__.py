"""Stand-alone calculations that need no case."""
