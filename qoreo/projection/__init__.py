"""Endpoint projection: from a choreography to one process per actor."""
