"""The structural equations: one file or folder a family, listed in catalogue.py."""
