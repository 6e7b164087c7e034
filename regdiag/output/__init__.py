"""What a command has to say: named tables, notes and findings, in no particular format."""
