"""Spec to Plan: inputs, corrections and identification."""
