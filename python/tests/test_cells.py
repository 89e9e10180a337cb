"""Durations, ranges, points, Unix times, and options for one table."""

from datetime import datetime, timedelta

import duckdb
import pyarrow as pa
import pytest

import slabtree

NOON = datetime(2031, 5, 6, 12)


def counts(intervals, queries, job=slabtree.stab, **options):
    return pa.table(job(intervals, queries, emit="count", **options))["count"].to_pylist()


def test_a_duration_may_have_a_type_or_a_unit():
    queries = pa.table({"at": [NOON + timedelta(microseconds=1499), NOON + timedelta(microseconds=1500)]})
    assert counts(pa.table({"start": [NOON], "duration": [timedelta(microseconds=1500)]}), queries) == [1, 0]
    assert counts(pa.table({"start": [NOON], "ms": [1.5]}), queries, duration=2, duration_unit="ms") == [1, 0]
    spans = duckdb.sql("SELECT TIMESTAMP '2031-05-06 12:00' AS start, INTERVAL 1500 MICROSECONDS AS duration")
    assert counts(spans, queries) == [1, 0]


def test_networks_and_points_are_intervals():
    addresses = pa.table({"ip": ["192.0.2.255", "192.0.3.0"]})
    assert counts(pa.table({"network": ["192.0.2.0/24"]}), addresses, range="network") == [1, 0]
    ranges = pa.table({"start": [5, 4], "n": [1, 1]})
    assert counts(pa.table({"seen": [5]}), ranges, slabtree.overlap, point="seen", query_duration="n") == [1, 0]


def test_an_option_may_be_for_one_table(tmp_path):
    intervals = pa.table({"start": [60, 60, -1], "end": [120, -1, -1]})
    queries = tmp_path / "queries.csv"
    queries.write_text("61000\n121000\n")
    options = {"epoch": ["s", "queries:ms"], "null": [-1, "queries:?"], "missing": "running", "no_header": "queries"}
    assert counts(intervals, queries, **options) == [2, 1]
    with pytest.raises(ValueError, match="given twice"):
        counts(intervals, queries, epoch=["s", "ms"])
