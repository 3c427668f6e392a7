"""Reads and writes files. The only place that knows formats and encodings."""
