"""Spreading a study's replications over the Celery workers.

A replication always gives the same digits, so one that may have been lost is simply sent again.
"""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field

from celery import Celery
from celery.result import AsyncResult
from kombu.exceptions import OperationalError
from redis import RedisError

from sega.core.errors import SegaError
from sega.core.version import __version__
from sega.experiments.study import Job, Record, Study
from sega_worker.broker import STUDY_QUEUE, check_redis, connect_redis, create_celery
from sega_worker.settings import Settings
from sega_worker.study_tasks import REPLICATE_TASK

_QUEUED_AHEAD = 8  # keeps any number of workers fed, and leaves little behind when the study is stopped
_MOST_FAILURES = 3
_POLL_SECONDS = 0.05
_PATIENCE_IN_LEASES = 4


@dataclass
class _Sent:
    job: Job
    patience: float  # seconds to wait, once the queue is empty, before sending it again
    since: float = 0.0
    failures: int = 0
    answers: list[AsyncResult] = field(default_factory=list)

    def send(self, app: Celery, study: Study) -> None:
        arguments = [__version__, study.model_dump(), *self.job]
        self.answers.append(app.send_task(REPLICATE_TASK, args=arguments, queue=STUDY_QUEUE))
        self.since = time.monotonic()

    def collect(self) -> Record | None:
        for answer in [answer for answer in self.answers if answer.ready()]:
            self.answers.remove(answer)
            outcome, succeeded = answer.result, answer.successful()
            answer.forget()
            if succeeded:
                return Record(**outcome)
            self.failures += 1
            if self.failures == _MOST_FAILURES:
                raise _interrupted(f"Replication {self.job.replication} failed {_MOST_FAILURES} times: {outcome}")
        return None


def run_on_workers(
    settings: Settings, on_silence: Callable[[], None], study: Study, jobs: Sequence[Job]
) -> Generator[Record, None, None]:
    """`on_silence` is called once if no worker takes the first replications."""
    redis = connect_redis(settings)
    check_redis(redis)
    waiting, sent = deque(jobs), list[_Sent]()
    started, longest, heard = time.monotonic(), 0.0, False
    try:
        with redis, create_celery(settings) as app:
            while waiting or sent:
                queued = int(redis.llen(STUDY_QUEUE))
                if not heard and queued >= len(sent) > 0 and time.monotonic() - started > settings.lease_seconds:
                    heard = True
                    on_silence()
                for task in list(sent):
                    if record := task.collect():
                        sent.remove(task)
                        longest, heard = max(longest, record.seconds), True
                        yield record
                    elif not task.answers:
                        task.send(app, study)
                    elif not queued and time.monotonic() - task.since > task.patience + 3 * longest:
                        task.patience *= 4
                        task.send(app, study)
                for _ in range(min(_QUEUED_AHEAD - queued, len(waiting))):
                    sent.append(_Sent(waiting.popleft(), _PATIENCE_IN_LEASES * settings.lease_seconds))
                    sent[-1].send(app, study)
                time.sleep(_POLL_SECONDS)
    except (OperationalError, RedisError) as error:
        raise _interrupted(f"The broker went away: {error}") from None


def _interrupted(cause: str) -> SegaError:
    message = f"{cause.rstrip('.')}. Finished fits are saved: mend that, and run the study again to resume it."
    return SegaError("study_interrupted", message)
