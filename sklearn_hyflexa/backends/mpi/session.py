"""A stretch of code that the ranks go through together, and leave together if one of them fails.

Every exchange begins with the same small collective, the checkpoint. A rank that has failed goes
straight to a checkpoint, where it meets the others at whichever one they reach next.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any, TypeVar

import numpy as np

from sklearn_hyflexa.backends.echoes import is_echo, muted_echoes
from sklearn_hyflexa.backends.mpi.communicator import (
    Communicator,
    have_same_ranks,
    resolve_communicator,
)
from sklearn_hyflexa.backends.mpi.failure import Failure
from sklearn_hyflexa.backends.mpi.fingerprint import fingerprint
from sklearn_hyflexa.backends.mpi.interrupts import Interrupts
from sklearn_hyflexa.backends.mpi.transport import LEADER, Transport, unwrap, wrap
from sklearn_hyflexa.typing import Floats

Value = TypeVar("Value")

_open_sessions: list[Session] = []


@contextmanager
def together(comm: Communicator | None) -> Iterator[Session]:
    """Raise on every rank of `comm` whatever the block raises on any. Such blocks can be nested."""
    comm = resolve_communicator(comm)
    with ExitStack() as stack:
        session = next((s for s in _open_sessions if have_same_ranks(s.comm, comm)), None)
        if session is None:
            interrupts = stack.enter_context(Interrupts())
            session = Session(comm, stack.enter_context(closing(Transport(comm))), interrupts)
        elif session.is_divided:
            raise RuntimeError(
                "A collective call was made from inside an MPI fit on the same communicator, "
                "where the other ranks cannot join it."
            )
        _open_sessions.append(session)
        stack.callback(_open_sessions.pop)
        is_echo.set(not session.is_leader)
        stack.callback(is_echo.set, not session.is_leader)  # a call inside may change it
        stack.enter_context(muted_echoes())
        try:
            yield session
        except BaseException as error:
            session.checkpoint("end", error)
            raise
        session.checkpoint("end")


def current_session() -> Session | None:
    """Return the session of the innermost `together` block, if there is one."""
    return _open_sessions[-1] if _open_sessions else None


class Session:
    """Exchanges between the ranks of `comm` that cannot hang on a rank that has failed."""

    def __init__(self, comm: Communicator, transport: Transport, interrupts: Interrupts) -> None:
        self.comm = comm
        self.transport = transport
        self.interrupts = interrupts
        self.rank = transport.rank
        self.size = transport.size
        self.is_leader = self.rank == LEADER
        self.is_divided = False  # into a leader that runs a task and followers that serve it
        self.identity = object()  # lets others remember this session without keeping it alive
        self._shared_error: BaseException | None = None

    def checkpoint(self, name: str, error: BaseException | None = None) -> None:
        """Wait for every rank; raise on all if any brings an error, or is at another `name`."""
        # After a shared error some ranks may have left already, so there is no more talking.
        if self._shared_error is None:
            self._shared_error = self._meet(name, error)
        elif error is not None:
            return
        if self._shared_error is not None and self._shared_error is not error:
            raise self._shared_error

    def is_shared(self, error: BaseException) -> bool:
        """Tell whether `error` is already being raised on every rank."""
        return error is self._shared_error

    def broadcast(self, value: Value) -> Value:
        """Return the leader's value."""
        parcel = wrap(value) if self.is_leader else None
        self.checkpoint("broadcast")
        parcel, _ = self.transport.broadcast(parcel)
        return value if self.is_leader else unwrap(parcel)

    def collect(self, value: Value) -> list[Value]:
        """Return every rank's value, in rank order."""
        parcel = wrap(value)
        self.checkpoint("collect")
        return self.broadcast([value, *map(unwrap, self.transport.gather(parcel))])

    def exchange(self, values: Sequence[Value]) -> list[Value]:
        """Send ``values[r]`` to rank r, and return what each rank sent here, in rank order."""
        parcels = [wrap(None if rank == self.rank else value) for rank, value in enumerate(values)]
        self.checkpoint("exchange")
        received = [unwrap(parcel) for parcel in self.transport.exchange(parcels)]
        received[self.rank] = values[self.rank]
        return received

    def add(self, terms: Floats) -> Floats:
        """Return the sum of every rank's array, the same to the last bit on all of them."""
        total = np.array(terms, dtype=np.float64, order="C")
        self.checkpoint(f"add {total.shape}")
        self.transport.add(total.reshape(-1))
        return self.broadcast(total)

    def require_same(self, **values: Any) -> None:
        """Raise a ValueError that names the first value that differs between ranks."""
        digests = [int.from_bytes(fingerprint(value)[:7], "big") for value in values.values()]
        self.checkpoint(f"compare {list(values)}")
        extremes = self.transport.minimum(*digests, *(-digest for digest in digests))
        lowest, negated_highest = extremes[: len(values)], extremes[len(values) :]
        for name, low, negated_high in zip(values, lowest, negated_highest, strict=True):
            if low != -negated_high:
                raise ValueError(
                    f"{name} differs between MPI ranks, and must be the same on all. If it was "
                    "drawn or shuffled at random, give every rank the same seed."
                )

    def _meet(self, name: str, error: BaseException | None) -> BaseException | None:
        try:
            self.interrupts.deliver()
        except BaseException as interrupt:
            error = interrupt
        # Ctrl-C outranks ordinary errors, which a caller such as GridSearchCV may swallow.
        urgency = 2 if error is None else int(isinstance(error, Exception))
        place = zlib.crc32(name.encode())
        first, low, negated_high = self.transport.minimum(
            urgency * self.size + self.rank, place, -place
        )
        urgency, culprit = divmod(first, self.size)
        if urgency < 2:
            if error is not None and culprit == self.rank:
                self.transport.broadcast(wrap(Failure.of(error, culprit)), root=culprit)
                return error
            failure: Failure = unwrap(self.transport.broadcast(None, root=culprit)[0])
            return failure.rebuild()
        if low != -negated_high:
            return RuntimeError(
                "The MPI ranks are in different calls. Every rank must make the same calls, in "
                "the same order and with the same options."
            )
        return None
