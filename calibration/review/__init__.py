"""The weekly review: where a wall stands against its triggers, where it is going, and what if."""
