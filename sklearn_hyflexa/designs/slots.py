"""Which columns a store holds, and where."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.typing import Indices


class Slots:
    """Slot s holds the column ``columns[s]``. Column j is in slot ``of[j]``, or -1 if in none."""

    def __init__(self, n_columns: int) -> None:
        self.columns: Indices = np.empty(0, np.intp)
        self.of: Indices = np.full(n_columns, -1, np.intp)

    def __len__(self) -> int:
        return len(self.columns)

    def find(self, columns: Indices) -> Indices | None:
        """Return the slots of these columns, if all are held."""
        if not len(self.columns):
            return None
        slots = self.of[columns]
        return slots if slots.min(initial=0) >= 0 else None

    def add(self, columns: Indices) -> None:
        """Give these columns the next slots."""
        self.of[columns] = np.arange(len(self.columns), len(self.columns) + len(columns))
        self.columns = np.concatenate([self.columns, columns])

    def keep(self, slots: Indices) -> None:
        """Drop all columns but those in these rising slots, which move to the front."""
        self.of[self.columns] = -1
        self.columns = self.columns[slots]
        self.of[self.columns] = np.arange(len(slots))
