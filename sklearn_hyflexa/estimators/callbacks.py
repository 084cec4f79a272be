"""scikit-learn's callback API, in the versions of scikit-learn that have it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.backends.shard import ColumnShard

try:
    from sklearn import callback
except ImportError:

    class CallbackSupportMixin:
        """Stands in before scikit-learn 1.9, where estimators have no `set_callbacks`."""

else:

    class CallbackSupportMixin(callback.CallbackSupportMixin):  # type: ignore[no-redef]
        """Remembers whether it has callbacks: a task tree that nobody reads slows small fits."""

        def set_callbacks(self, *callbacks: Any) -> Any:
            """Set the callbacks that a fit reports to, and return the estimator.

            Parameters
            ----------
            *callbacks : callback instances
                As in ``sklearn.callback``. With none, the present ones are removed.
            """
            super().set_callbacks(*callbacks)
            self._has_callbacks = bool(callbacks)
            return self

        def __sklearn_clone__(self) -> Any:
            twin = super().__sklearn_clone__()
            if getattr(self, "_has_callbacks", False):  # scikit-learn has passed them on
                twin._has_callbacks = True
            return twin


Result = TypeVar("Result")


class Task:
    """A piece of a fit. Making one tells the estimator's callbacks that it has begun."""

    def __init__(self, context: Any, arguments: dict[str, Any]) -> None:
        self._context = context
        self._arguments = arguments
        self._n_subtasks = 0
        context.call_on_fit_task_begin(**arguments)

    def subtask(self, name: str, number: int | None = None) -> Task:
        """Begin a piece of this task. Pieces that run side by side must bring their `number`."""
        number = self._n_subtasks if number is None else number
        self._n_subtasks += 1
        return Task(self._context.subcontext(task_name=name, task_id=number), self._arguments)

    def end(self, attributes: Callable[[], dict[str, Any]] | None = None) -> bool:
        """End the task, and say whether a callback asks to stop.

        `attributes` returns the fitted attributes as of now, for a callback that predicts.
        """
        arguments = {**self._arguments, "reconstruction_attributes": attributes}
        return bool(self._context.call_on_fit_task_end(**arguments))


def run_with_callbacks(
    estimator: Any,
    runner: Runner,
    fit: Callable[[Task | None], Result],
    data: dict[str, Any],
    n_subtasks: int | None = None,
) -> Result:
    """Return ``fit(task)``, where the task is None if no callback is listening."""
    if not (getattr(estimator, "_has_callbacks", False) and runner.is_leader):
        return fit(None)

    # On a shard the leader cannot predict alone, so the callbacks do not see it.
    arguments = {"estimator": estimator} | ({} if isinstance(data["X"], ColumnShard) else data)

    def run(estimator: Any) -> Result:
        context = estimator._init_callback_context(
            max_subtasks=n_subtasks, sequential_subtasks=False
        )
        task = Task(context, arguments)
        result = fit(task)
        task.end(dict)
        return result

    managed: Callable[[Any], Result] = callback.with_callbacks(run)
    return managed(estimator)
