"""Lines for whoever watches a run: whom it waits for, and why it starts again."""

import logging

from qoreo.text import printable


def notify(text: str) -> None:
    """It goes to standard error, unless a Python caller has set up logging. It is no warning that could be an error."""
    logging.getLogger("qoreo").warning(printable(text))
