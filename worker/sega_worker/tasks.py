"""The Celery task that runs a fit. It is acknowledged early: the row and the reaper see a fit through."""

from functools import cache

from celery import Task, shared_task

from sega_worker.broker import FIT_TASK
from sega_worker.services import Services
from sega_worker.settings import load_settings


@shared_task(name=FIT_TASK, bind=True, ignore_result=True)
def fit(task: Task, fit_id: str) -> None:
    # Imported in the child, because a data-frame library that was loaded before the fork can hang it.
    from sega_worker.runner import run_attempt

    run_attempt(_services(), fit_id, task.request.hostname)


@cache
def _services() -> Services:
    return Services(load_settings())
