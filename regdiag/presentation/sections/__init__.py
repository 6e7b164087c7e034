"""Blocks of text and tables for people to read, in no particular format."""
