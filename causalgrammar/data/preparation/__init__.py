"""Applies what a spec says of the data: which rows count, how much, what is missing and what is computed."""
