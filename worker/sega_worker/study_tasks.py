"""The Celery task that runs one replication of a study."""

from typing import Any

from celery import shared_task

from sega.core.version import __version__

REPLICATE_TASK = "sega.replicate"


@shared_task(name=REPLICATE_TASK)
def replicate(version: str, study: dict[str, Any], replication: int, method: str) -> dict[str, Any]:
    # Imported in the child, because a data-frame library that was loaded before the fork can hang it.
    from sega.experiments import study as studies

    if version != __version__:
        raise RuntimeError(f"this worker runs SEGA {__version__}, and the study runs {version}")
    return studies.replicate(studies.Study(**study), studies.Job(replication, method)).model_dump(mode="json")
