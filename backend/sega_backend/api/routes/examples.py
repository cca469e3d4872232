"""The data sets that ship with SEGA."""

from typing import Annotated, Any

from fastapi import APIRouter, Path
from pydantic import BaseModel, Field

from sega.core.errors import SegaError
from sega.examples import EXAMPLES
from sega.spec import Spec
from sega_backend.api.dependencies import Service, Window
from sega_backend.api.errors import documented
from sega_backend.api.naming import model_title
from sega_backend.api.routes.datasets import DatasetDetail, dataset_detail
from sega_backend.api.shapes import Page
from sega_worker.datasets import add_dataset

router = APIRouter(prefix="/examples", tags=["data sets"])


class ExampleEntry(BaseModel):
    name: str = Field(examples=["travel_mode"])
    title: str
    model_title: str
    description: str
    credit: str
    spec: dict[str, Any] = Field(description="A specification that fits it.")


@router.get("", response_model=Page[ExampleEntry])
def list_examples(window: Window) -> dict[str, Any]:
    """Public-domain data sets, each with its credit and a model to start from."""
    entries = [
        ExampleEntry(
            name=name,
            title=example.title,
            model_title=model_title(example.spec),
            description=example.description,
            credit=example.credit,
            spec=Spec.parse(example.spec).to_dict(),
        )
        for name, example in EXAMPLES.items()
    ]
    return window.cut(entries)


@router.post("/{name}", status_code=201, responses=documented(404, 507))
def load_example(services: Service, name: Annotated[str, Path(examples=list(EXAMPLES))]) -> DatasetDetail:
    """Copy an example into a new data set."""
    if name not in EXAMPLES:
        raise SegaError("not_found", f"There is no such example. Use {' or '.join(EXAMPLES)}.")
    return dataset_detail(services, add_dataset(services, EXAMPLES[name].path, EXAMPLES[name].title, {}))
