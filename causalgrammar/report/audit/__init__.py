"""An audit's text, tables, chart and page."""
