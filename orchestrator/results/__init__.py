"""What a run leaves: its result, and the folder that keeps it."""
