"""Every rank runs a task of its own, and serves the others' requests whenever it waits or pauses.

A rank that has finished, or failed, goes on serving until all have.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, Generic, TypeVar

from sklearn_hyflexa.backends.mpi.session import Session
from sklearn_hyflexa.backends.mpi.transport import LEADER, Parcel, unwrap, wrap
from sklearn_hyflexa.typing import Floats

Share = TypeVar("Share")
Result = TypeVar("Result")

# A message's label. Every request and report gets an answer or a refusal.
_REQUEST, _REPORT, _ANSWER, _REFUSAL = range(4)
# What a rank says of itself in a vote, whose outcome is the least of these.
_WORKING, _ALIGNED, _DONE = range(3)
# A rank at work takes part in a vote this often, and so hears of an error or Ctrl-C elsewhere.
_VOTE_SECONDS = 0.1


class RankFailed(BaseException):
    """Unwinds a task. The real error is raised afterwards, on every rank."""


class Peers(Generic[Share]):
    """The ranks of a session. Each keeps a share from `make_share` for every rank that it serves.

    `attempt` calls a function; it returns None, and keeps the error, once anything has failed.
    """

    def __init__(
        self,
        session: Session,
        make_share: Callable[[], Share],
        attempt: Callable[[Callable[[], Any]], Any],
        listener: Callable[..., Any] | None,
    ) -> None:
        self.rank, self.size = session.rank, session.size
        self._transport, self._interrupts = session.transport, session.interrupts
        self._share_for = cache(lambda rank: make_share())
        self._attempt, self._listener = attempt, listener
        self._requests: deque[tuple[int, Parcel, int]] = deque()
        self._answers: dict[int, Parcel] = {}
        self._vote: Callable[[], list[int] | None] | None = None
        self._voted_at, self._least_state, self._is_ending = time.perf_counter(), _WORKING, False

    def run(self, task: Callable[[], Result]) -> Result | None:
        """Return this rank's result once all tasks have ended, or None if it was cut short."""

        def work() -> Result | None:
            with suppress(RankFailed):
                return task()
            return None

        result: Result | None = self._attempt(work)
        self._meet(_DONE)
        return result

    def gather(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Return every rank's ``function(share, *arguments)``, in rank order."""
        return self._ask(range(self.size), _REQUEST, (function, arguments))

    def add(
        self, shape: tuple[int, ...], function: Callable[..., Floats], *arguments: Any
    ) -> Floats:
        """Return the sum over ranks of ``function(share, *arguments)``, an array of `shape`."""
        first, *others = self.gather(function, *arguments)
        total: Floats = sum(others, first).reshape(shape)
        return total

    def report(self, *arguments: Any) -> Any:
        """Return what the leader's listener makes of these arguments."""
        return self._ask([LEADER], _REPORT, arguments)[0]

    def keep_in_touch(self) -> None:
        """Serve the requests that have come, without waiting for any."""
        if threading.current_thread() is threading.main_thread():
            self._guard(self._poll)

    def align(self) -> None:
        """Wait for the tasks that still run, so that all begin a long spell of work together.

        Otherwise they would take turns, each waiting for an answer while another works.
        """
        self._guard(lambda: self._meet(_ALIGNED))

    def _ask(self, ranks: Sequence[int], label: int, request: Any) -> list[Any]:
        parcel, own = wrap(request), []

        def work() -> None:
            if self.rank in ranks:
                own.append(self._attempt(lambda: [self._answer(self.rank, label, request)]))
                self._is_ending |= own[0] is None

        answers = self._guard(lambda: self._exchange({*ranks} - {self.rank}, parcel, label, work))
        return [own[0][0] if rank == self.rank else unwrap(answers[rank]) for rank in ranks]

    def _guard(self, exchange: Callable[[], Result]) -> Result:
        result = self._interrupts.forbid(exchange)
        self._interrupts.deliver()
        if self._is_ending:
            raise RankFailed
        return result

    def _exchange(
        self, ranks: set[int], parcel: Parcel, label: int, work: Callable[[], None]
    ) -> dict[int, Parcel]:
        """Send a request, do this rank's own `work` on it, and return the others' answers."""
        self._answers = {}
        for rank in ranks:
            self._transport.post(rank, parcel, label)
        self._transport.wait(self._sort_mail)
        work()
        self._serve_until(lambda: len(self._answers) == len(ranks))
        return self._answers

    def _poll(self) -> None:
        self._serve_until(lambda: True)
        if self._vote is None and time.perf_counter() - self._voted_at > _VOTE_SECONDS:
            self._cast(_WORKING)
        self._is_counted()

    def _meet(self, state: int) -> None:
        """Serve until every rank has come as far as `state`."""
        self._serve_until(self._is_counted)
        self._least_state = _WORKING
        while self._least_state < state:
            self._cast(state)
            self._serve_until(self._is_counted)

    def _cast(self, state: int) -> None:
        is_sound = bool(self._attempt(lambda: True))
        self._vote = self._transport.start_minimum(state, is_sound)
        self._voted_at = time.perf_counter()

    def _is_counted(self) -> bool:
        """Say whether no vote is under way, and take note of one that has just ended."""
        if self._vote is not None and (outcome := self._vote()):
            self._vote, (self._least_state, are_sound) = None, outcome
            self._is_ending |= not are_sound
        return self._vote is None

    def _serve_until(self, condition: Callable[[], bool]) -> None:
        while True:
            self._transport.wait(
                lambda: self._sort_mail() and (bool(self._requests) or condition())
            )
            if not self._requests:
                return
            rank, parcel, label = self._requests.popleft()
            answer = self._attempt(partial(self._read, rank, label, parcel))
            self._is_ending |= answer is None
            self._transport.post(rank, answer or wrap(None), _ANSWER if answer else _REFUSAL)

    def _sort_mail(self) -> bool:
        """Take in all that has come, and say whether all that was sent has left.

        A long message moves only while its sender polls, so no work begins before that.
        """
        while message := self._transport.receive():
            rank, parcel, label = message
            if label in (_ANSWER, _REFUSAL):
                self._answers[rank] = parcel
                self._is_ending |= label == _REFUSAL
            else:
                self._requests.append(message)
        return self._transport.has_sent_all()

    def _read(self, rank: int, label: int, parcel: Parcel) -> Parcel:
        return wrap(self._answer(rank, label, unwrap(parcel)))

    def _answer(self, rank: int, label: int, request: Any) -> Any:
        if label == _REPORT:
            return self._listener and self._listener(*request)
        function, arguments = request
        return function(self._share_for(rank), *arguments)
