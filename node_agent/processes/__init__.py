"""The OS processes under an agent: how they are forked, watched and ended."""
