"""Named tables, and those of them that several commands give."""
