"""A self-test of the nodes and links of a network."""
