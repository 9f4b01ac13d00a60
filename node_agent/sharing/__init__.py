"""How several users share an agent: its declared nodes, the queue for them, and who owns which run."""
