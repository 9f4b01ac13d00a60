"""All that runs on a node. Internal: its interface is the `qoreo agent` command."""
