"""Joins the layers: tables in, results out. The package root exports the public part."""
