"""A command's output as a whole, and the ways to compose it: in full, in brief, by group."""
