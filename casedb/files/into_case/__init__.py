"""What was read, matched to the case, checked and saved."""
