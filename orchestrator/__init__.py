"""Planning and supervising a run, and its results."""
