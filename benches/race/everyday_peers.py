"""The fastest uses of DuckDB and Polars that we know for the everyday jobs. Prints the seconds taken, imports aside.

usage: everyday_peers.py duckdb|polars|polars-frames|slabtree-frames INTERVALS QUERIES OUTPUT JOB [KEYWORD=VALUE...]

Lines may come in any order. With frames, the clock runs from loaded tables to a result in memory.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import duckdb
import polars
from polars import LazyFrame, col

SQL = {
    "lookup": """
        SELECT queries.*, unnest(if(address < "end", intervals, NULL))
        FROM queries ASOF LEFT JOIN intervals ON start <= address""",
    "versions": """
        SELECT * FROM queries JOIN intervals
        ON queries.customer = intervals.customer AND ordered >= valid_from AND ordered < valid_to""",
    "incidents": 'FROM queries JOIN intervals ON "at" >= login AND "at" < logout',
    # A running sum over logins, logouts and events. An event comes after the changes of its own second.
    "load": """
        WITH changes AS (
            SELECT NULL::BIGINT AS event, host, login AS "at", 1 AS change FROM intervals
            UNION ALL SELECT NULL, host, logout, -1 FROM intervals
            UNION ALL SELECT event, host, "at", 0 FROM queries)
        SELECT event, host, "at",
               sum(change) OVER (PARTITION BY host ORDER BY "at", change = 0 ROWS UNBOUNDED PRECEDING)::BIGINT
        FROM changes QUALIFY change = 0""",
    "as-of": """
        SELECT *, epoch(ordered - valid_from) FROM queries ASOF LEFT JOIN intervals
        ON queries.customer = intervals.customer AND valid_from <= ordered""",
}


def lookup(intervals: LazyFrame, queries: LazyFrame) -> LazyFrame:
    """The ranges are disjoint, so a binary search finds the only candidate."""
    ranges = intervals.sort("start").collect().rechunk()
    column = {name: polars.lit(ranges[name]) for name in ranges.columns}
    candidate = column["start"].search_sorted(col("address"), side="right").clip(1) - 1
    holds = col("address").is_between(column["start"].gather("found"), column["end"].gather("found"), closed="left")
    found = queries.with_columns(found=candidate).with_columns(found=polars.when(holds).then("found"))
    return found.join(ranges.lazy().with_row_index("found"), on="found", how="left").drop("found")


def lookup_in_memory(intervals: polars.DataFrame, queries: polars.DataFrame) -> polars.DataFrame:
    """The same for ranges that are sorted, without touching the columns of the queries."""
    intervals = intervals.rechunk()
    address = queries["address"]
    candidate = intervals["start"].search_sorted(address, side="right").clip(1) - 1
    holds = (intervals["start"].gather(candidate) <= address) & (address < intervals["end"].gather(candidate))
    found = polars.select(polars.when(holds).then(candidate)).to_series()
    return queries.hstack(intervals.select(polars.all().gather(found)))


def versions(intervals: LazyFrame, queries: LazyFrame) -> LazyFrame:
    is_valid = col("ordered").is_between("valid_from", "valid_to", closed="left")
    return queries.join(intervals, on="customer", coalesce=False).filter(is_valid)


def incidents(intervals: LazyFrame, queries: LazyFrame) -> LazyFrame:
    return queries.join_where(intervals, col("at") >= col("login"), col("at") < col("logout"))


def load(intervals: LazyFrame, queries: LazyFrame) -> LazyFrame:
    """The logins so far less the logouts so far, each found by an as-of join."""
    for change in ("login", "logout"):
        ranked = (
            intervals.select("host", at=change)
            .sort("at")
            .with_columns(col("at").cum_count().over("host").alias(change))
        )
        queries = queries.join_asof(ranked, on="at", by="host", check_sortedness=False)
    return queries.select("event", "host", "at", count=col("login").fill_null(0) - col("logout").fill_null(0))


PLANS = {plan.__name__: plan for plan in (lookup, versions, incidents, load)}


def scan(path: str) -> LazyFrame:
    """Times in CSV are left as text, which sorts rightly and spares parsing them."""
    return polars.scan_parquet(path) if path.endswith(".parquet") else polars.scan_csv(path)


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def run_duckdb(intervals: str, queries: str, output: str, job: str) -> None:
    database = duckdb.connect(config={"preserve_insertion_order": False})
    # With a wrong guess of a CSV file's rows it would run an as-of join as a nested loop.
    database.execute("SET enable_progress_bar = false; SET asof_loop_join_threshold = 0")
    read = database.read_parquet if queries.endswith(".parquet") else database.read_csv
    read(intervals).create_view("intervals")
    read(queries).create_view("queries")
    result = database.sql(SQL[job])
    if output.endswith(".parquet"):
        result.write_parquet(output)
    else:
        result.write_csv(output)


def run_polars(intervals: str, queries: str, output: str, job: str) -> None:
    result = PLANS[job](scan(intervals), scan(queries))
    if output.endswith(".parquet"):
        result.sink_parquet(output, compression="snappy", maintain_order=False, engine="streaming")
    else:
        result.sink_csv(output, maintain_order=False, engine="streaming")


def run_frames(peer: str, intervals: str, queries: str, output: str, job: str, *keywords: str) -> float:
    """The best of three runs in one process, as in a session that is under way."""
    spans, points = polars.read_parquet(intervals), polars.read_parquet(queries)
    options: dict[str, Any] = dict(keyword.split("=") for keyword in keywords)

    def join() -> polars.DataFrame:
        if peer == "slabtree-frames":
            import slabtree

            return polars.DataFrame(slabtree.stab(spans, points, **options))
        if job == "lookup":
            return lookup_in_memory(spans, points)
        return PLANS[job](spans.lazy(), points.lazy()).collect(engine="streaming")

    join().write_parquet(output)
    return min(timed(join)[0] for _ in range(3))


if __name__ == "__main__":
    peer, *arguments = sys.argv[1:]
    if peer.endswith("-frames"):
        print(run_frames(peer, *arguments))
    else:
        print(timed(lambda: (run_duckdb if peer == "duckdb" else run_polars)(*arguments))[0])
