"""One adapter per model, from a case and its parameters to predictions, and their registry."""
