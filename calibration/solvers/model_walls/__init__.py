"""Rigid walls pushed or turned into sand, after Pun and Pang (1993)."""
