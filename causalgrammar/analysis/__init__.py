"""Conclusions from data: checks, audits, evaluations and drafts."""
