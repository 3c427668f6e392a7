"""An evaluation's text, tables and charts."""
