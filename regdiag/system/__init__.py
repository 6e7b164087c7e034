"""What the machine provides: arrays, files, cores, and a line for progress."""
