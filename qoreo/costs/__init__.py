"""What a program costs, worked out without running it."""
