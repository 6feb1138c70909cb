"""Model tests: rigid walls pushed or turned into sand."""
