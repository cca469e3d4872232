"""What is checked before a fit is queued: the specification against the data, and the memory that it needs."""

from functools import lru_cache

from pydantic import BaseModel, Field

from sega.core import limits
from sega.core.errors import Notice, SegaError
from sega.fitting import prepare
from sega.presentation.sample import sample_tables
from sega.presentation.table import Table
from sega.remedies import with_remedies
from sega.spec import Spec
from sega_worker.datasets import table_file
from sega_worker.services import Services


class Checked(BaseModel):
    n_units: int = Field(description="Cases, groups or rows that the fit would use.", examples=[210])
    parameters: list[str] = Field(examples=[["cost", "Intercept[bus]"]])
    warnings: list[Notice]
    tables: list[Table] = Field(description="A summary of the data in use.")
    memory_bytes: int = Field(description="A generous estimate of the fit's peak memory.")


def check_fit(services: Services, dataset_id: str, spec: Spec) -> Checked:
    return _check(services, dataset_id, spec.model_dump_json(exclude_defaults=True))


@lru_cache(maxsize=64)  # a data set never changes, and the page checks a fit just before it submits it
def _check(services: Services, dataset_id: str, spec_json: str) -> Checked:
    spec = Spec.model_validate_json(spec_json)
    with table_file(services, dataset_id) as path:
        design = prepare(path, spec)
    needed = limits.estimate_memory(design)
    allowed = services.settings.max_fit_memory
    if allowed is not None and needed > allowed:
        raise SegaError(
            "not_enough_memory",
            f"This fit needs about {needed / limits.GIB:.2f} GiB of memory, and the server allows "
            f"{allowed / limits.GIB:.2f} GiB. Use fewer terms or a sample of the data, or raise SEGA_MAX_FIT_MEMORY.",
            "formula",
        )
    limits.check_memory(needed)
    return Checked(
        n_units=design.n_counted,
        parameters=list(design.layout.names),
        warnings=list(with_remedies(design.warnings, design.outline(), spec)),
        tables=sample_tables(design, is_grouped=spec.group is not None),
        memory_bytes=needed,
    )
