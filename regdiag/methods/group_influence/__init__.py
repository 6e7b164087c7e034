"""What several rows do together."""
