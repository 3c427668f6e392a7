"""Drafts a spec from a table. Nothing else guesses a column's type."""
