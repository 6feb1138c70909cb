"""Mobilisable strength design and the stiff wall, after Diakoumi (2007)."""
