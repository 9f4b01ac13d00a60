"""Programs written in Python: calls that record the tree which the parser makes of a file."""
