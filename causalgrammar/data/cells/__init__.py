"""Turns a table's cells into typed columns, and back. The only place that knows spellings."""
