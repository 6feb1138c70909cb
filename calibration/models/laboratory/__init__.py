"""Triaxial series."""
