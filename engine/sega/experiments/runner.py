"""Running the replications that a study's file still lacks."""

import multiprocessing
import signal
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from sega.core.errors import SegaError
from sega.experiments.journal import Journal
from sega.experiments.study import Job, Record, Study, check_methods, replicate

# Gives one record for each job, in any order.
Executor = Callable[[Study, Sequence[Job]], Generator[Record, None, None]]

_POLL_SECONDS = 1.0


def run_study(
    study: Study,
    methods: Sequence[str],
    replications: int,
    path: Path,
    execute: Executor,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Journal:
    methods = list(dict.fromkeys(methods))
    journal = Journal.open(path, study, check_methods(study, methods))
    jobs = [Job(replication, method) for replication in range(replications) for method in methods]
    missing = [job for job in jobs if job not in journal.records]
    on_progress(len(jobs) - len(missing), len(jobs))
    if missing:
        with closing(execute(study, missing)) as records:
            for done, record in enumerate(records, len(jobs) - len(missing) + 1):
                journal.add(record)
                on_progress(done, len(jobs))
    return journal


def run_locally(processes: int, study: Study, jobs: Sequence[Job]) -> Generator[Record, None, None]:
    if min(processes, len(jobs)) == 1:
        yield from (replicate(study, job) for job in jobs)
        return
    others = set(multiprocessing.active_children())
    # Spawned, since polars hangs in a forked child. Ctrl-C is left to this process, which then ends the pool at once.
    context = multiprocessing.get_context("spawn")
    with context.Pool(min(processes, len(jobs)), signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        children = set(multiprocessing.active_children()) - others
        records = pool.imap_unordered(partial(replicate, study), jobs)
        for _ in jobs:
            record = None
            while record is None:
                try:
                    record = records.next(_POLL_SECONDS)
                except multiprocessing.TimeoutError:
                    _check_alive(children)
            yield record


def _check_alive(children: set[multiprocessing.process.BaseProcess]) -> None:
    """A pool waits for ever for the job of a child that was killed."""
    if not all(child.is_alive() for child in children):
        message = (
            "A process of the study was killed, perhaps for lack of memory. Finished fits are saved: run the study "
            "again to resume it, with fewer processes."
        )
        raise SegaError("study_interrupted", message, "processes")
