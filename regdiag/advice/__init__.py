"""What is wrong with a model, found by a contest of candidate remedies, and what mends it."""
