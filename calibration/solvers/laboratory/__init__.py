"""The hyperbolic stress–strain law, and its fit to triaxial tests."""
