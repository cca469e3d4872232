"""Fitting a stored table on the Dask cluster that SEGA_SCHEDULER names."""

import io
import logging
from functools import partial
from pathlib import Path

import polars as pl

from sega.core.across import NeedsOneTable
from sega.core.design import Outline
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.wording import fold
from sega.files.folder import as_folder
from sega.files.table import METADATA_KEY
from sega.fitting import estimate_in_parts
from sega.spec import Spec
from sega.spread.parts import Parts
from sega_worker.jobs import Claim
from sega_worker.services import Services
from sega_worker.storage import checkpoint_folder

log = logging.getLogger(__name__)

_ROWS_PER_FILE, _MOST_FILES = 100_000, 64


def estimate_on_cluster(
    services: Services, claim: Claim, table: Path, design: Outline, spec: Spec, monitor: Monitor
) -> Estimate | None:
    """None if the fit needs one table. `design` is that of the whole table, whose rows the warnings name."""
    from sega.spread.cluster import connected

    key = f"{checkpoint_folder(claim.fit_id)}/rows/{claim.attempt}"
    with connected(services.settings.scheduler) as cluster:
        _write_pieces(services, table, spec, key, monitor)
        folder = as_folder(services.storage.url(key), is_stored=True)
        assert folder is not None
        log.info("Fit %s runs on the cluster, in %d file(s)", claim.fit_id, len(folder.files))
        try:
            pieces, estimate = estimate_in_parts(partial(Parts, cluster, folder), spec, monitor)
        except NeedsOneTable as cause:
            log.info("Fit %s runs on this worker instead. %s", claim.fit_id, cause)
            return None
    assert pieces.layout.names == design.layout.names
    return estimate


def _write_pieces(services: Services, table: Path, spec: Spec, key: str, monitor: Monitor) -> None:
    """With each unit whole. How many there are depends on the table alone, and so do the fit's digits."""
    scan = pl.scan_parquet(table, glob=False, hive_partitioning=False)
    metadata = {METADATA_KEY: pl.read_parquet_metadata(table)[METADATA_KEY]}
    names, unit = scan.collect_schema().names(), spec.group or spec.case or spec.cluster or ""
    matches = [unit] if unit in names else [name for name in names if fold(name) == fold(unit)]
    ranks = pl.nth(names.index(matches[0])).rank("min").fill_null(1) - 1 if matches else pl.int_range(pl.len())
    places = scan.select(ranks.cast(pl.Int64)).collect().to_series()
    files = places * min(len(places) // _ROWS_PER_FILE + 1, _MOST_FILES) // len(places)
    for number in files.unique():
        monitor.announce("preparing")
        piece, rows = io.BytesIO(), (files == number).arg_true()
        span = slice(rows[0], rows[-1] + 1)  # all that need be read, which is little if units are in order
        scan[span].filter(files[span] == number).collect().write_parquet(piece, compression="lz4", metadata=metadata)
        piece.seek(0)
        services.storage.write(f"{key}/{number}.parquet", piece)
