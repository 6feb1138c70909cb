"""What a wall has done so far, and how much further it will go."""
