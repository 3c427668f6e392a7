"""Files and frames to typed columns and back. The only place that knows encodings and spellings."""
