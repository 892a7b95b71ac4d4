"""Runs jobs through Dask: on a running cluster, or on one that a queueing system starts."""

import inspect
import math
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from brianeeg.common.errors import BrianEEGError, InputError, did_you_mean
from brianeeg.common.options import in_python
from brianeeg.common.progress import say
from brianeeg.sweeps.job import Failure
from brianeeg.sweeps.local import KILLED, Work

_KINDS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
_OWN_KEYS = ("kind", "jobs", "scheduler_options")
_SECONDS_TO_CONNECT = 10


def unknown_key(options: Mapping[str, Any]) -> tuple[str, str] | None:
    """Return the first key of a cluster's options that is wrong, and what to say about it."""
    if (kind := str(options.get("kind", "")).lower()) not in _KINDS:
        hint = did_you_mean(kind, _KINDS) or f" Use one of {', '.join(_KINDS)}."
        return "kind", f'The cluster needs a kind, such as kind = "slurm".{hint}'
    job = getattr(_module("dask_jobqueue"), _KINDS[kind]).job_cls
    known = {name for each in job.__mro__ for name in inspect.signature(each.__init__).parameters}
    for key in options.keys() - known - set(_OWN_KEYS):
        hint = did_you_mean(key, [*known, *_OWN_KEYS])
        return key, f'A {kind} cluster has no option "{key}".{hint}'
    return None


def run_on_scheduler(works: Sequence[Work], scheduler: Any) -> Iterator[tuple[int, Failure | None]]:
    """Do as `run_locally`, given a scheduler's address, a Dask cluster or a client."""
    distributed = _module("distributed")
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = distributed.Client(
                    scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {scheduler}. Check the address that "
                    "`dask scheduler` printed, which looks like tcp://HOST:8786."
                ) from error
            stack.enter_context(client)
        if not client.nthreads():
            say("Waiting for the first worker.")
        futures = client.map(_call, works, pure=False)
        stack.callback(client.cancel, futures)
        numbers = {future.key: number for number, future in enumerate(futures)}
        for future in distributed.as_completed(futures, loop=client.loop):
            if future.cancelled():
                raise BrianEEGError("The Dask scheduler was lost. Run again to do what is missing.")
            if isinstance(raised := future.exception(), distributed.KilledWorker):
                yield numbers[future.key], Failure(KILLED, str(raised))
            else:
                yield numbers[future.key], Failure.of(raised) if raised else future.result()


def run_in_queue(
    works: Sequence[Work],
    options: Mapping[str, Any],
    *,
    n_workers: int | None,
    threads: int,
    peak_bytes: float,
    logs: Path,
) -> Iterator[tuple[int, Failure | None]]:
    """Do as `run_locally`, with workers that dask-jobqueue submits."""
    given = dict(options)
    kind = getattr(_module("dask_jobqueue"), _KINDS[given.pop("kind").lower()])
    if not shutil.which(command := kind.job_cls.submit_command):
        here = 'scheduler="local"' if in_python() else "--local"
        raise InputError(f"{command} was not found. Run this on a login node, or here with {here}.")
    wanted = given.pop("jobs", 1)
    n_workers = min(n_workers or wanted, len(works))
    cores = given.setdefault("cores", threads)
    processes = given.setdefault("processes", max(cores // threads, 1))
    given.setdefault("memory", f"{math.ceil(2 * processes * peak_bytes / 1e9)} GB")
    given.setdefault("log_directory", str(logs))
    given["scheduler_options"] = {"dashboard_address": None, **given.get("scheduler_options", {})}
    # Brian2 is not made for threads, and the queue holds each job to its memory.
    one_at_a_time = ["--nthreads", "1", "--memory-limit", "0"]
    given["worker_extra_args"] = [*one_at_a_time, *given.get("worker_extra_args", ())]
    try:
        cluster = kind(n_workers=1, **given)
    except (RuntimeError, ValueError, TypeError) as error:
        raise InputError(f"The queue did not take the job: {error}. Check [cluster].") from error
    with cluster:
        # Unlike a fixed number, this replaces workers that reach their wall time.
        cluster.adapt(minimum_jobs=n_workers, maximum_jobs=n_workers)
        say(
            f"Asked {command} for {n_workers} worker(s). Their logs go to {given['log_directory']}."
        )
        yield from run_on_scheduler(works, cluster)


def _call(work: Work) -> Failure | None:
    return work()


def _module(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError('Clusters need Dask. Run: pip install "brianeeg[cluster]"') from None
