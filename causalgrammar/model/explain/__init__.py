"""Why one person's score is what it is."""
