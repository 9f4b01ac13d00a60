"""Planning a run, and supervising it through the node agents."""
