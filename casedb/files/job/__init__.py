"""What one import is told, what its readers find, and what it reports."""
