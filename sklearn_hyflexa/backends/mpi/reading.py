"""The ranks of a session, as the readers of files see them."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator

from sklearn_hyflexa.backends.mpi.fingerprint import fingerprint
from sklearn_hyflexa.backends.mpi.partition import balanced_edges, even_edges
from sklearn_hyflexa.backends.mpi.session import Session, Value
from sklearn_hyflexa.typing import Indices

# Ranks that read on their own meet this often, to learn of an error or Ctrl-C.
_SILENCE_SECONDS = 0.25


class ReadingRanks:
    """Implements `sklearn_hyflexa.readers.base.Ranks`."""

    def __init__(self, session: Session) -> None:
        self._session, self.rank, self.size = session, session.rank, session.size
        self.collect, self.add, self.exchange = session.collect, session.add, session.exchange
        self.is_shared = session.is_shared

    def split(self, n_columns: int, counts: Indices | None = None) -> Indices:
        if counts is None:
            return even_edges(n_columns, self.size)
        return balanced_edges(counts, self.size)

    def agree(self, value: object) -> bool:
        return len(set(self._session.collect(fingerprint(value)))) == 1

    def watch(self, items: Iterable[Value]) -> Iterator[Value]:
        last_meeting = time.perf_counter()
        for item in items:
            yield item
            if time.perf_counter() - last_meeting >= _SILENCE_SECONDS:
                self._are_all_done(False)
                last_meeting = time.perf_counter()
        while not self._are_all_done(True):
            pass

    def complete(self, steps: Iterable[object]) -> None:
        for _ in self.watch(steps):
            pass

    def _are_all_done(self, is_done: bool) -> bool:
        self._session.checkpoint("read")
        return bool(self._session.transport.minimum(is_done)[0])
