"""Programs from circuits: `distribution.py` has the steps, in order."""
