"""Limit equilibrium, and the design rules built on it."""
