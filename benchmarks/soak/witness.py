"""The operator's extern, which stands for a node's hardware: it records who uses it, and knows nothing of the queue."""

import fcntl
import os
import time

_SECONDS_A_SHOT = 0.004  # so that a run lasts long enough to be hit

_lock = os.open(os.environ["SOAK_STAMPS"], os.O_WRONLY | os.O_APPEND)


def stamp(job: int) -> int:
    """The first call takes a lock, which only the end of this process gives back."""
    try:
        fcntl.flock(_lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        alone = True
    except BlockingIOError:
        alone = False
    now = time.time_ns() // 1000
    os.write(_lock, b"%d %d %d %d\n" % (job, os.getppid(), now, alone))
    time.sleep(_SECONDS_A_SHOT)
    return now
