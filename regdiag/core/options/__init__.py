"""The options that commands share. Nothing here imports anything numerical."""
