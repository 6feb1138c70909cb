"""Earth and water pressures: coefficients, limits, and the statics of a pressure diagram."""
