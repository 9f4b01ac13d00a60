"""What an agent and its fork server tell each other: records of a kind, a child's number and a value."""

import struct

RECORD = struct.Struct("!Bqd")

# To the server.
FORK = 1  # comes with the child's end of its pipe; the value is its patience
KILL = 2  # unless it ends within this many seconds
PULSE = 3  # the agent is alive

# To the agent.
FORKED = 4  # the value is the process id
NOT_FORKED = 5  # the value is an errno
EXITED = 6  # the value is the exit code, or minus the signal's number
FROZEN = 7  # it was stopped for longer than its patience, and has been killed
STARVED = 8  # as EXITED, but its memory was full, or it crashed after using much of it
