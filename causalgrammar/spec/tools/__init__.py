"""Tools for writing specs: the formatter, the colours and the language server. All read with the one grammar."""
