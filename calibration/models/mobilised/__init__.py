"""A case by mobilisable strength design, or as a stiff wall."""
