"""Ways to write a circuit that may need fewer pairs: `variants.py` has the steps, in order."""
