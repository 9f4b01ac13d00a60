"""Measures Qoreo against its speed targets: `python -m benchmarks`."""
