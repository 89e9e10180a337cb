"""`stab` and `overlap` on Spark DataFrames, with Spark as the root of the tree.

The line is cut into slabs from a sample. One shuffle sends each query to its slab and each interval
to those it touches, so that a query meets all its matches in one task, where the engine runs.

A range goes to the slab of its start in the same way. It also visits the further slabs that it reaches,
and meets there only the intervals that start in them. So each pair is found once.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Literal, get_args

from pyspark.sql import DataFrame, SparkSession, functions

from slabtree._options import Emit, SparkOptions, SparkOverlapOptions, check_names
from slabtree._typing import Unpack
from slabtree.spark._grid import choose_grid
from slabtree.spark._plan import Job, Plan
from slabtree.spark._sides import prepare
from slabtree.spark._survey import count, sample
from slabtree.spark._tasks import DESTINATION, ROW, answer, route

__all__ = ["overlap", "stab"]

#: Those that a slab can answer, or that can be added up from the slabs of a range.
OverlapEmit = Literal["rows", "pairs", "intersection", "count", "sum", "min", "max", "matched", "unmatched"]

#: By default, a slab gets about this many rows, and a core at least two slabs.
_SLAB_ROWS = 20_000_000
_SAMPLE_ROWS_PER_SLAB = 100
_LEAST_SAMPLE, _MOST_SAMPLE = 10_000, 1_000_000


def stab(
    intervals: DataFrame,
    queries: DataFrame,
    *,
    emit: Emit = "rows",
    slabs: int | None = None,
    **options: Unpack[SparkOptions],
) -> DataFrame:
    """Like `slabtree.stab`, with the result's rows in any order.

    `memory` is the budget of each task (default 256 MiB), and lies outside the JVM's heap. `slabs`
    is the most slabs to use; there are fewer where more would only copy long intervals.

    The call checks and samples both frames, and the result reads them once more when it is used.
    Persist a frame that is costly to compute.
    """
    check_names("stab", dict(options), SparkOptions)
    _check_emit("stab", emit, get_args(Emit))
    return _join("stab", intervals, queries, emit, slabs, options)


def overlap(
    intervals: DataFrame,
    queries: DataFrame,
    *,
    emit: OverlapEmit = "rows",
    slabs: int | None = None,
    **options: Unpack[SparkOverlapOptions],
) -> DataFrame:
    """Like `slabtree.overlap`, in the manner of `stab` here. A total for each range takes a second shuffle."""
    check_names("overlap", dict(options), SparkOverlapOptions)
    _check_emit("overlap", emit, get_args(OverlapEmit))
    return _join("overlap", intervals, queries, emit, slabs, options)


def _check_emit(job: Job, emit: object, known: tuple[str, ...]) -> None:
    if emit not in known:
        raise ValueError(f"on Spark, {job} has no emit {emit!r}; choose from {', '.join(known)}")


def _join(
    job: Job, intervals: DataFrame, queries: DataFrame, emit: str, slabs: int | None, options: Mapping[str, object]
) -> DataFrame:
    if slabs is not None and slabs < 1:
        raise ValueError(f"slabs must be at least 1, not {slabs}")
    for name, frame in (("intervals", intervals), ("queries", queries)):
        if not isinstance(frame, DataFrame):
            raise TypeError(f"{name} must be a Spark DataFrame, not {type(frame).__name__}")
    plan = Plan.make(job, intervals, queries, emit, options)
    sides = prepare(intervals, queries, plan)
    numberings = count(sides)

    cores, rows = _cores(queries.sparkSession), sum(numbering.total for numbering in numberings)
    slabs = int(slabs or max(2 * cores, rows // _SLAB_ROWS))
    sample_rows = min(max(slabs * _SAMPLE_ROWS_PER_SLAB, _LEAST_SAMPLE), _MOST_SAMPLE)
    fraction = min(1.0, sample_rows / max(rows, 1))
    grid = choose_grid(*sample(sides, fraction), slabs, cores, for_ranges=job == "overlap")

    first, second = (
        side.frame.mapInArrow(
            partial(route, side.role, numbering if emit == "pairs" else None, grid), side.routed_schema()
        )
        for side, numbering in zip(sides, numberings, strict=True)
    )
    both = first.unionByName(second, allowMissingColumns=True)
    order = [DESTINATION, ROW] if plan.needs_interval_order else [DESTINATION]
    slabbed = _shuffle(both, grid.cells).sortWithinPartitions(*order)
    answers = slabbed.mapInArrow(partial(answer, plan), plan.task_schema)
    return _combined(answers, plan) if plan.is_combined else answers


def _combined(partial_totals: DataFrame, plan: Plan) -> DataFrame:
    """One row for each range, from its cells, its id and its total in each of its slabs."""
    cells = [f"cell{index}" for index in range(len(plan.queries.schema))]
    fold = plan.emit if plan.emit in ("min", "max") else "sum"
    totals = (
        partial_totals.toDF(*cells, ROW, "total")
        .groupBy(ROW)
        .agg(*(functions.expr(f"first({cell}) AS {cell}") for cell in cells), functions.expr(f"{fold}(total) AS total"))
    )
    if plan.emit in ("matched", "unmatched"):
        return (
            totals.filter("total > 0" if plan.emit == "matched" else "total = 0")
            .select(*cells)
            .toDF(*plan.schema.names)
        )
    return totals.select(*cells, "total").toDF(*plan.schema.names)


def _cores(session: SparkSession) -> int:
    if hasattr(session, "sparkContext"):
        return session.sparkContext.defaultParallelism
    return int(session.conf.get("spark.sql.shuffle.partitions") or 1)


def _shuffle(rows: DataFrame, cells: int) -> DataFrame:
    cell = functions.shiftright(DESTINATION, 2).cast("int")
    # Before Spark 4.1 the number is hashed, and a task may get several slabs, or none.
    return rows.repartitionById(cells, cell) if hasattr(rows, "repartitionById") else rows.repartition(cells, cell)
