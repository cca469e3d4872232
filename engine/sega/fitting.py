"""From a table and a specification to a result."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sega.core.across import NeedsOneTable
from sega.core.design import Design, Outline
from sega.core.errors import Notice
from sega.core.estimate import Estimate
from sega.core.intervals import finite, table_rows
from sega.core.monitor import Monitor, Progress
from sega.core.record import ENOUGH_GROUPS
from sega.core.roots import stored
from sega.core.version import __version__
from sega.families import FAMILIES
from sega.remedies import with_remedies
from sega.result import Result
from sega.spec import Spec

if TYPE_CHECKING:
    from sega.ascent.model import Held, Model
    from sega.spread.parts import Parts
    from sega.spread.run import Program


def fit(
    data: Any,
    spec: Spec | Mapping[str, Any],
    *,
    on_progress: Callable[[Progress], None] | None = None,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Fit the model that `spec` states to `data`: a file, a folder of Parquet files, a frame or a `sega.read` table.

    Raises `SegaError` when it cannot be fitted. With `client`, a `distributed.Client` or a scheduler's address, that
    Dask cluster works on the folder's files. Neither its size nor `threads` (default: every core) changes the digits.
    """
    from sega.core.threads import thread_pool
    from sega.spread.choose import in_parts_or_whole

    checked, monitor = Spec.parse(spec), Monitor(on_progress)
    monitor.announce("preparing")
    with thread_pool(threads):
        return in_parts_or_whole(
            data,
            client,
            lambda run: assemble(*estimate_in_parts(run, checked, monitor), checked, monitor),
            lambda whole: fit_design(prepare(whole, checked), checked, monitor),
        )


def prepare(data: Any, spec: Spec) -> Design:
    """Run every check that can be made before fitting, and build the design. Loads no compiled kernel."""
    from sega.formula.dialects import build_translated

    family = FAMILIES[spec.model]
    design: Design = build_translated(family.prepare, data, spec)
    family.estimators[spec.method].check(design, spec)
    return design


def fit_design(design: Design, spec: Spec, monitor: Monitor | None = None, threads: int | None = None) -> Result:
    watcher = monitor or Monitor()
    watcher.names = design.layout.names
    with _estimating(watcher, threads):
        estimate = FAMILIES[spec.model].estimators[spec.method].estimate(design, spec, watcher)
    return assemble(design.outline(), estimate, spec, watcher)


def estimate_in_parts(run: "Callable[[Program], Parts]", spec: Spec, monitor: Monitor) -> tuple[Outline, Estimate]:
    """Each file keeps its own design and model. Only their outlines come here."""
    from sega.ascent.run import ascend

    if spec.method != Spec.model_fields["method"].default:
        message = f"Method {spec.method} runs on one machine. Use the default method, or fit without a cluster."
        raise NeedsOneTable("unsuitable_method", message, "method")
    with _estimating(monitor, None):
        parts = run(partial(_hold, spec))
        design, model = parts.first(_outlines)
        model.files, monitor.names = parts, design.layout.names
        return design, ascend(model, spec, monitor)


def _hold(spec: Spec, file: Any) -> "Held":
    from sega.ascent.model import Held

    design = prepare(file, spec)
    return Held(design.outline(), FAMILIES[spec.model].model(design, spec).stages())


def _outlines(held: "Held") -> "tuple[Outline, Model]":
    return held.design, held.stages[-1].outline()


@contextmanager
def _estimating(monitor: Monitor, threads: int | None) -> Iterator[None]:
    from sega.core.threads import thread_pool
    from sega.numerics.compiler import announcing_compilation

    with thread_pool(threads), announcing_compilation(lambda: monitor.announce("compiling")):
        yield


def assemble(design: Outline, estimate: Estimate, spec: Spec, monitor: Monitor) -> Result:
    layout, n_free = design.layout, design.layout.n_free
    loglik = finite(estimate.loglik)
    deviance = None if loglik is None else -2 * loglik / design.mean_weight
    root = estimate.root if estimate.root is not None and np.isfinite(estimate.root).all() else None
    return Result(
        version=__version__,
        model=spec.model,
        method=spec.method,
        converged=bool(estimate.converged),
        n_units=design.n_counted,
        n_rows=design.n_rows,
        n_observations=design.n_observations,
        n_clusters=design.n_clusters,
        n_free=n_free,
        loglik=loglik,
        loglik_mc_se=finite(estimate.loglik_mc_se),
        aic=None if deviance is None else deviance + 2 * n_free,
        bic=None if deviance is None else deviance + n_free * math.log(design.n_observations),
        iterations=estimate.iterations,
        parameters=table_rows(layout, replace(estimate, root=root)),
        warnings=with_remedies((*estimate.warnings, *_few_groups(design, spec), *design.warnings), design, spec),
        summary=design.summary,
        spec=spec,
        n_coefficients=len(layout.coefficient_names),
        covariance_labels=layout.block.labels,
        vcov=None if root is None else stored(root),
        centre=None if root is None or estimate.centre is None else tuple(estimate.centre.tolist()),
        trajectory=monitor.trajectory(),
        encoding=design.encoding,
        fingerprint=design.fingerprint,
    )


def _few_groups(design: Outline, spec: Spec) -> list[Notice]:
    """Few clusters have a warning of their own, from before the fit."""
    count, robust = design.n_counted, spec.se == "robust"
    if not spec.group or spec.cluster or count >= max(ENOUGH_GROUPS, robust * (design.layout.n_free + 1)):
        return []
    message = (
        f"{count} groups are few for {design.layout.n_free} parameters: the standard errors may be "
        f"{'much ' * robust}too small, and so may the table's p-values. "
        + ("Fit with se 'hessian', and read" if robust else "Read")
        + " the small-sample p-value of a test."
    )
    return [Notice(code="few_groups", message=message)]
