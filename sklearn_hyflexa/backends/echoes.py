"""Printing a warning once, although every process raises it.

Every MPI rank must raise a warning, or a program that catches it, or turns it into an error, would
take different branches on different ranks. Only the printing is left to rank 0.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr
from contextvars import ContextVar
from typing import Any

#: Whether the call that this thread is making, or has just made, is one that rank 0 speaks for.
is_echo = ContextVar("is_echo", default=False)


@contextmanager
def muted_echoes() -> Iterator[None]:
    """Keep warnings that rank 0 prints off this rank's stderr. Filters and recorders see them."""
    if not is_echo.get():
        yield
        return
    show = warnings.showwarning

    def show_own(message: Any, category: type[Warning], *place: Any, **options: Any) -> None:
        # An overflow and its like come from this rank's own columns.
        is_own = not is_echo.get() or issubclass(category, RuntimeWarning)
        with nullcontext() if is_own else redirect_stderr(io.StringIO()):
            show(message, category, *place, **options)

    warnings.showwarning = show_own
    try:
        yield
    finally:
        warnings.showwarning = show
