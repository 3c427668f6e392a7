"""The structural equations: one file a family, behind the interface in equation.py, listed in table.py."""
