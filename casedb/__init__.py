"""What is known: the case model, the store, and file readers and writers."""
