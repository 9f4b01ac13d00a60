"""The search for a schedule with few pairs. `best.py` tells how its parts work together."""
