"""One rank runs a task; the others do what it asks of them, each on what it owns.

The task's branches are taken on one rank only, so they cannot differ between ranks.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from copy import copy
from typing import Any, Generic, TypeVar

import numpy as np

from sklearn_hyflexa.backends.echoes import is_echo
from sklearn_hyflexa.backends.mpi.peers import Peers, RankFailed
from sklearn_hyflexa.backends.mpi.session import Session
from sklearn_hyflexa.backends.mpi.transport import Parcel, unwrap, wrap
from sklearn_hyflexa.typing import Floats

Share = TypeVar("Share")
Result = TypeVar("Result")

# A request's label says how to answer it, so that even a rank that cannot read it keeps in step.
# Any other label is the length of a vector to be summed.
_GATHER = -1
_STOP = -2
_DEAL = -3
# A leader that needs nothing from the followers still asks this often whether they were stopped.
_SILENCE_SECONDS = 0.5


class Collectives(Generic[Share]):
    """The ranks of a session, each with its `share` of the work."""

    def __init__(self, session: Session, share: Share) -> None:
        self.size = session.size
        self._session = session
        self._transport = session.transport
        self._interrupts = session.interrupts
        self._share = share
        self._error: BaseException | None = None
        self._last_request = time.perf_counter()

    def run(self, task: Callable[[], Result]) -> Result:
        """Call `task` on the leader while the followers serve it; return its result on all."""
        session = self._session
        result: Any = None
        session.checkpoint("run")
        session.is_divided = True
        is_echo.set(False)  # each rank now does work of its own
        try:
            if session.is_leader:
                result = self._lead(task)
            else:
                self._follow()
        finally:
            session.is_divided = False
            is_echo.set(not session.is_leader)
        if self._error is not None:
            raise self._error
        shared: Result = session.broadcast(result)
        return shared

    def gather(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Return every rank's ``function(share, *arguments)``, in rank order."""
        answers: list[Result] = self._request(_GATHER, function, arguments)
        return answers

    def add(
        self, shape: tuple[int, ...], function: Callable[..., Floats], *arguments: Any
    ) -> Floats:
        """Return the sum over ranks of ``function(share, *arguments)``, an array of `shape`."""
        total: Floats = self._request(int(np.prod(shape)), function, arguments)
        return total.reshape(shape)

    def deal(
        self, listener: Callable[..., Any] | None, function: Callable[..., Result], *arguments: Any
    ) -> list[Result]:
        """Return every rank's ``function(share, peers, *arguments)``, while they serve one another.

        Each serves another from a copy of its share. Their reports go to the `listener`.
        """
        request = wrap((function, arguments))

        def exchange() -> list[Any] | None:
            self._transport.broadcast(request, _DEAL)
            result = self._play(request, listener)
            return self._gather(lambda: result)

        answers: list[Result] = self._conduct(exchange)
        return answers

    def keep_in_touch(self) -> None:
        """Notice a follower's Ctrl-C during a long spell of work on the leader alone."""
        is_due = time.perf_counter() - self._last_request > _SILENCE_SECONDS
        if is_due and threading.current_thread() is threading.main_thread():
            self.gather(_do_nothing)

    def _lead(self, task: Callable[[], Result]) -> Result | None:
        try:
            return self._interrupts.allow(task)
        except RankFailed:
            return None
        finally:
            self._transport.broadcast(wrap(None), _STOP)

    def _follow(self) -> None:
        while True:
            request, label = self._transport.broadcast(None)
            if label == _STOP:
                return
            self._serve(request, label)

    def _serve(self, request: Parcel, label: int) -> None:
        def work() -> Any:
            function, arguments = unwrap(request)
            return function(self._share, *arguments)

        if label == _DEAL:
            result = self._play(request, None)
            self._reply(lambda: result)
        elif label == _GATHER:
            self._reply(work)
        else:
            self._add(label, work)

    def _reply(self, work: Callable[[], Any]) -> None:
        self._transport.gather(self._attempt(lambda: wrap([work()])) or wrap([]))

    def _play(self, request: Parcel, listener: Callable[..., Any] | None) -> Any:
        def work() -> Any:
            function, arguments = unwrap(request)
            return function(self._share, peers, *arguments)

        peers = Peers(self._session, lambda: copy(self._share), self._attempt, listener)
        return peers.run(work)

    def _request(self, label: int, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        request = wrap((function, arguments))

        def work() -> Any:
            return function(self._share, *arguments)

        def exchange() -> Any:
            self._transport.broadcast(request, label)
            return self._gather(work) if label == _GATHER else self._add(label, work)

        return self._conduct(exchange)

    def _conduct(self, exchange: Callable[[], Any]) -> Any:
        answer = self._interrupts.forbid(exchange)
        self._interrupts.deliver()
        self._last_request = time.perf_counter()
        if answer is None:
            raise RankFailed
        return answer

    def _gather(self, work: Callable[[], Any]) -> list[Any] | None:
        """Return all answers, or None if one is missing. Each travels in a list of one or none."""
        answers = self._attempt(lambda: [work()]) or []
        for parcel in self._transport.gather(wrap(None)):
            answers += unwrap(parcel)
        return answers if len(answers) == self.size else None

    def _add(self, length: int, work: Callable[[], Floats]) -> Floats | None:
        """Return the sum, or None if a term is missing. A last entry counts the failed ranks."""
        terms = np.zeros(length + 1)
        self._attempt(lambda: np.copyto(terms[:-1], work().reshape(length)))
        terms[-1] = self._error is not None
        self._transport.add(terms)
        return None if terms[-1] else terms[:-1]

    def _attempt(self, work: Callable[[], Result]) -> Result | None:
        if self._error is None:
            try:
                return self._interrupts.allow(work)
            except BaseException as error:
                self._error = error
        return None


def _do_nothing(share: object) -> None:
    """Let a rank answer, which it does unless it has failed."""
