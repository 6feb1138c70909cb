"""A case by limit equilibrium, stage by stage."""
