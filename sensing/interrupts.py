"""Protect work that Ctrl-C must not interrupt."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Delay Ctrl-C, and other signals that have handlers, until the `with` block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    handled = [number for number in signal.Signals if callable(signal.getsignal(number))]
    handlers = {n: signal.signal(n, lambda number, _: arrived.append(number)) for n in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if arrived:  # An error in the block matters more, and ends the program just as well.
        signal.raise_signal(arrived[0])
