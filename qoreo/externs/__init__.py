"""The Python functions behind `extern def`: who supplies them, and how they are called."""
