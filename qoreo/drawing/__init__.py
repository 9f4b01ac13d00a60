"""Sequence diagrams of choreographies: one model, and a renderer for each format."""
