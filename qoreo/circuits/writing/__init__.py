"""The text of a distributed circuit's program: `program.py` puts it together."""
