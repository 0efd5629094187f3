"""Independent tasks over shared data: in this process, through joblib, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any

from coco._errors import InputError, require


def run_tasks(
    function: Callable[[Any, range], Any],
    shared: Any,
    tasks: Sequence[range],
    *,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: str | None = None,
    done: int = 0,
) -> Iterator[tuple[range, Any]]:
    """Yield each task with `function(shared, task)`, as they finish.

    `progress` names the unit of a progress bar, which starts at `done`.
    """
    from tqdm import tqdm

    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(
            f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}."
        )
    if not tasks:
        return
    if scheduler is not None:
        require("distributed", "dask")
        from coco._study.cluster import on_cluster

        results = on_cluster(function, shared, tasks, scheduler)
    else:
        results = _with_joblib(function, shared, tasks, n_jobs)
    total = done + sum(map(len, tasks))
    bar = tqdm(total=total, initial=done, unit=progress or "", disable=not progress, mininterval=1)
    with bar, closing(results):
        for task, result in results:
            yield task, result
            bar.update(len(task))


def _with_joblib(function: Any, shared: Any, tasks: Sequence[range], n_jobs: int) -> Any:
    from joblib import Parallel, delayed

    # joblib writes large arrays to shared memory once, and the workers map them.
    parallel = Parallel(
        n_jobs if len(tasks) > 1 else 1, return_as="generator_unordered", batch_size=1
    )
    return parallel(delayed(_labelled)(function, shared, task) for task in tasks)


def _labelled(function: Any, shared: Any, task: range) -> tuple[range, Any]:
    return task, function(shared, task)
