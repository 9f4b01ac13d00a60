"""What an operator sees of an agent: the events in its log, and its metrics."""
