"""Tests a spec's assumptions against data. Gives findings, and prints nothing."""
