"""Moving bytes between ranks: in chunks, without copying large arrays, and without blocking.

Every rank must make the same call. `session.py` sees to that, also when one of them has failed.
"""

from __future__ import annotations

import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.backends.mpi.communicator import Communicator, import_mpi
from sklearn_hyflexa.typing import Floats

LEADER = 0

Bytes: TypeAlias = NDArray[np.uint8]
Parcel: TypeAlias = list[Bytes]  # a pickle, then the memory of the large arrays that it refers to

# Counts are 32-bit before MPI 4, so longer messages go in pieces.
CHUNK_BYTES = 2**30
# Below this size, copying an array into the pickle is cheaper than another message.
_SEPARATE_FRAME_BYTES = 2**16
_MAX_FRAMES = 7
# A header gives a label and each frame's length. A short pickle rides in the room that is left.
_HEADER = np.dtype([("label", "i8"), ("lengths", "i8", _MAX_FRAMES), ("inline", "u1", 448)])
_INLINE_BYTES = _HEADER["inline"].itemsize
# Tags of the messages that one rank sends another outside any collective.
_HEADER_TAG, _CHUNK_TAG = 1, 2

# Blocking MPI calls spin, which starves the working ranks where there are more ranks than cores.
# So a wait polls for as long as a prompt answer could take, and then naps.
_SPIN_SECONDS = 2e-4
_SPIN_SECONDS_PER_BYTE = 2e-9  # a transfer moves only while both ends poll
_NAP_SHARE = 1 / 32  # of the time waited so far, which is thus all that napping can add to it
_LONGEST_NAP_SECONDS = 2e-3
# A rank that has waited this long for the others to enter a call says so.
_PATIENCE_SECONDS = 15.0
_yield_core = getattr(os, "sched_yield", lambda: None)


@dataclass
class Traffic:
    """Running totals of this process's collectives and lone messages, and of their bytes."""

    collectives: int = 0
    bytes: int = 0


traffic = Traffic()


def wrap(value: object) -> Parcel:
    """Pickle `value`, leaving its large arrays where they are."""
    frames: Parcel = []

    def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
        memory = buffer.raw()
        if memory.nbytes < _SEPARATE_FRAME_BYTES or len(frames) == _MAX_FRAMES - 1:
            return True
        frames.append(np.frombuffer(memory, np.uint8))
        return False

    stream = pickle.dumps(value, protocol=5, buffer_callback=stays_in_pickle)
    return [np.frombuffer(stream, np.uint8), *frames]


def unwrap(parcel: Parcel) -> Any:
    """Return the value in `parcel`. Its large arrays share the parcel's memory."""
    return pickle.loads(parcel[0].data, buffers=[frame.data for frame in parcel[1:]])


class Transport:
    """Collectives on a private duplicate of `comm`, so that they never meet the caller's."""

    def __init__(self, comm: Communicator) -> None:
        self._mpi = import_mpi()
        self.rank: int = comm.rank
        self.size: int = comm.size
        self.chunk_bytes = CHUNK_BYTES
        self._posted: list[Any] = []
        self._posted_bytes = 0
        self._status = self._mpi.Status()
        self._comm, request = comm.Idup()
        self._complete([request], 0, _PATIENCE_SECONDS)

    def close(self) -> None:
        """Free the duplicate: MPICH has only about 2,000 to give."""
        self._comm.Free()

    def broadcast(
        self, parcel: Parcel | None, label: int = 0, root: int = LEADER
    ) -> tuple[Parcel, int]:
        """Return the parcel and the label of `root`. Other ranks pass None."""
        with self._or_abort():
            header = np.zeros(1, _HEADER) if parcel is None else _describe(parcel, label)
            self._complete([self._comm.Ibcast(header.view(np.uint8), root)], header.nbytes)
            if parcel is None:
                parcel = _allocate(header[0])
            for chunk in self._chunks_after_header(parcel):
                self._complete([self._comm.Ibcast(chunk, root)], chunk.nbytes)
            return parcel, int(header["label"][0])

    def gather(self, parcel: Parcel) -> list[Parcel]:
        """Return the followers' parcels to the leader, in rank order, and none to the followers."""
        with self._or_abort():
            header = _describe(parcel, 0).view(np.uint8)
            if self.rank != LEADER:
                self._complete([self._comm.Igather(header, None, LEADER)], header.nbytes)
                chunks = self._chunks_after_header(parcel)
                requests = [self._comm.Isend(chunk, LEADER) for chunk in chunks]
                self._complete(requests, sum(chunk.nbytes for chunk in chunks))
                return []
            headers = np.zeros(self.size, _HEADER)
            request = self._comm.Igather(header, headers.view(np.uint8), LEADER)
            self._complete([request], headers[1:].nbytes)
            parcels = [_allocate(row) for row in headers[1:]]
            # Unlike Gatherv, this has no 32-bit offsets, and lets each array keep its own memory.
            expected = [
                (chunk, rank)
                for rank, incoming in enumerate(parcels, start=1)
                for chunk in self._chunks_after_header(incoming)
            ]
            requests = [self._comm.Irecv(chunk, rank) for chunk, rank in expected]
            self._complete(requests, sum(chunk.nbytes for chunk, _ in expected))
            return parcels

    def exchange(self, parcels: list[Parcel]) -> list[Parcel]:
        """Send ``parcels[r]`` to rank r, and return the parcel that each rank sent here."""
        with self._or_abort():
            sent = np.concatenate([_describe(parcel, 0) for parcel in parcels])
            headers = np.zeros(self.size, _HEADER)
            request = self._comm.Ialltoall(sent.view(np.uint8), headers.view(np.uint8))
            self._complete([request], headers.nbytes)
            received = [_allocate(header) for header in headers]
            transfers = [
                (start, chunk, rank)
                for start, side in ((self._comm.Irecv, received), (self._comm.Isend, parcels))
                for rank, parcel in enumerate(side)
                for chunk in self._chunks_after_header(parcel)
            ]
            requests = [start(chunk, rank) for start, chunk, rank in transfers]
            self._complete(requests, sum(chunk.nbytes for _, chunk, _ in transfers))
            return received

    def add(self, terms: Floats) -> None:
        """Add the followers' vectors to the leader's, in place."""
        with self._or_abort():
            for chunk in self._chunks(terms):
                buffers = (self._mpi.IN_PLACE, chunk) if self.rank == LEADER else (chunk, None)
                self._complete([self._comm.Ireduce(*buffers, self._mpi.SUM, LEADER)], chunk.nbytes)

    def minimum(self, *numbers: int) -> list[int]:
        """Return the smallest value that any rank has for each of `numbers`, on every rank."""
        with self._or_abort():
            values = np.array(numbers, np.int64)
            request = self._comm.Iallreduce(self._mpi.IN_PLACE, values, self._mpi.MIN)
            self._complete([request], values.nbytes)
            return [int(value) for value in values]

    def post(self, rank: int, parcel: Parcel, label: int) -> None:
        """Start sending a parcel to one rank, which takes it in with `receive`."""
        with self._or_abort():
            header, chunks = _describe(parcel, label), self._chunks_after_header(parcel)
            self._posted.append(self._comm.Isend(header.view(np.uint8), rank, _HEADER_TAG))
            self._posted += [self._comm.Isend(chunk, rank, _CHUNK_TAG) for chunk in chunks]
            n_bytes = header.nbytes + sum(chunk.nbytes for chunk in chunks)
            self._posted_bytes += n_bytes
            traffic.collectives += 1
            traffic.bytes += n_bytes

    def has_sent_all(self) -> bool:
        """Say whether all that was posted has left."""
        if self._posted and self._mpi.Request.Testall(self._posted):
            self._posted, self._posted_bytes = [], 0
        return not self._posted

    def receive(self) -> tuple[int, Parcel, int] | None:
        """Return the sender, the parcel and the label of a posted message, if one has come."""
        if not self._comm.Iprobe(self._mpi.ANY_SOURCE, _HEADER_TAG, self._status):
            return None
        with self._or_abort():
            rank, header = self._status.source, np.zeros(1, _HEADER)
            self._comm.Recv(header.view(np.uint8), rank, _HEADER_TAG)
            chunks = self._chunks_after_header(parcel := _allocate(header[0]))
            requests = [self._comm.Irecv(chunk, rank, _CHUNK_TAG) for chunk in chunks]
            self._complete(requests, sum(chunk.nbytes for chunk in chunks))
            return rank, parcel, int(header["label"][0])

    def start_minimum(self, *numbers: int) -> Callable[[], list[int] | None]:
        """Begin `minimum`, and return a function that gives its result, or None until then."""
        values = np.array(numbers, np.int64)
        request = self._comm.Iallreduce(self._mpi.IN_PLACE, values, self._mpi.MIN)
        traffic.collectives += 1
        return lambda: values.tolist() if request.Test() else None

    def wait(self, is_over: Callable[[], bool], n_bytes: int = 0, patience: float = inf) -> None:
        """Poll until a transfer of `n_bytes`, or any other wait, is over."""
        spin = _SPIN_SECONDS + (n_bytes + self._posted_bytes) * _SPIN_SECONDS_PER_BYTE
        start = time.perf_counter()
        while not is_over():
            waited = time.perf_counter() - start
            if waited > patience:
                patience = inf
                print(
                    f"sklearn_hyflexa: rank {self.rank} of {self.size} has waited {waited:.0f} s "
                    "for the others. This call needs every rank: an MPI fit, load_columns, and "
                    "predict or score on a ColumnShard cannot stand under `if rank == 0`. "
                    "Still waiting.",
                    file=sys.stderr,
                    flush=True,
                )
            if waited < spin:
                _yield_core()
            else:
                time.sleep(min((waited - spin) * _NAP_SHARE, _LONGEST_NAP_SECONDS))

    def _chunks_after_header(self, parcel: Parcel) -> list[Bytes]:
        frames = parcel[1:] if len(parcel[0]) <= _INLINE_BYTES else parcel
        return [chunk for frame in frames for chunk in self._chunks(frame)]

    def _chunks(self, vector: NDArray[Any]) -> list[NDArray[Any]]:
        length = max(self.chunk_bytes // vector.itemsize, 1)
        return [vector[start : start + length] for start in range(0, len(vector), length)]

    def _complete(self, requests: list[Any], n_bytes: int, patience: float = inf) -> None:
        if not requests:
            return
        traffic.collectives += 1
        traffic.bytes += n_bytes
        self.wait(lambda: self._mpi.Request.Testall(requests), n_bytes, patience)

    @contextmanager
    def _or_abort(self) -> Iterator[None]:
        """End the job if a collective is left half done, since MPI has no way to cancel one."""
        try:
            yield
        except BaseException:
            traceback.print_exc()
            self._comm.Abort(1)
            raise


def _describe(parcel: Parcel, label: int) -> NDArray[np.void]:
    header = np.zeros(1, _HEADER)
    header["label"] = label
    header["lengths"][0, : len(parcel)] = [len(frame) for frame in parcel]
    if len(parcel[0]) <= _INLINE_BYTES:
        header["inline"][0, : len(parcel[0])] = parcel[0]
    return header


def _allocate(header: np.void) -> Parcel:
    parcel = [np.empty(length, np.uint8) for length in header["lengths"] if length]
    if len(parcel[0]) <= _INLINE_BYTES:
        parcel[0][:] = header["inline"][: len(parcel[0])]
    return parcel
