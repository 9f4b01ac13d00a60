"""Nodes, links, noise and routes."""
