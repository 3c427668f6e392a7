"""The audit of recorded outcomes: each group's figures, and each gap split into parts with intervals."""
