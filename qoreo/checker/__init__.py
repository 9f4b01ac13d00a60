"""Expansion into the core language, and its linear type checker."""
