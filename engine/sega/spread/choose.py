"""Whether data are worked on file by file, or as one table."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from sega.core.across import NeedsOneTable
from sega.core.errors import SegaError
from sega.files.folder import as_folder
from sega.spread.parts import Parts
from sega.spread.run import Program
from sega.spread.runner import Local

Answer = TypeVar("Answer")


def in_parts_or_whole(
    data: Any, client: Any, in_parts: Callable[[Callable[[Program], Parts]], Answer], whole: Callable[[Any], Answer]
) -> Answer:
    """`in_parts` is given the means to run a program over the files. `whole` is given the data."""
    folder = as_folder(data, or_file=client is not None)
    if client is not None:
        if folder is None:
            message = "A cluster's workers read the data themselves. Give the path of a folder of Parquet files."
            raise SegaError("bad_option", message, "data")
        from sega.spread.cluster import connected

        with connected(client) as cluster:
            return in_parts(partial(Parts, cluster, folder))
    if folder is None:
        return whole(data)
    with suppress(NeedsOneTable):
        return in_parts(partial(Parts, Local(), folder))
    return whole(folder)
