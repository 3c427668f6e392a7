"""From a user's file or frame to the typed columns of a population."""
