"""Back ends that a lab supplies, as a factory of NetQASM connections."""
