"""The lengths, gaps and least overlaps of `overlap`, and one table against itself."""

from datetime import datetime, timedelta

import pandas as pd
import pyarrow as pa
import pytest

import slabtree

BOOKED = pa.table({"start": [10, 15, 40], "end": [20, 30, 50]})
WANTED = pa.table({"start": [5, 30], "end": [45, 33]})


def columns(*tables, **options):
    return pa.table(slabtree.overlap(*tables, **options)).to_pydict()


@pytest.mark.parametrize("plan", ["tree", "index-intervals", "index-queries"])
def test_lengths_and_gaps(plan):
    assert columns(BOOKED, WANTED, emit="intersection", plan=plan)["overlap_length"] == [10, 15, 5]
    assert columns(BOOKED, WANTED, emit="covered", plan=plan)["covered"] == [25, 0]
    gaps = columns(BOOKED, WANTED, emit="gaps", plan=plan)
    assert (gaps["gap_start"], gaps["gap_end"]) == ([5, 30, 30], [10, 40, 33])


def test_a_least_overlap_is_a_length_or_a_share():
    assert columns(BOOKED, WANTED, emit="count", min_overlap=10)["count"] == [2, 0]
    assert columns(BOOKED, WANTED, emit="count", min_overlap="30%", reciprocal=True)["count"] == [1, 0]
    with pytest.raises(ValueError, match="percentage"):
        slabtree.overlap(BOOKED, WANTED, reciprocal=True)


def test_one_table_meets_itself():
    hours = [(9, 11), (10, 12), (9, 11), (12, 13)]
    rooms = pd.DataFrame([[datetime(2024, 3, 1, hour) for hour in row] for row in hours], columns=["start", "end"])
    assert columns(rooms, emit="pairs") == {"query": [0, 0, 1], "interval": [1, 2, 2]}
    assert columns(rooms, emit="count", min_overlap=timedelta(minutes=90))["count"] == [1, 0, 1, 0]
    assert columns(rooms, emit="covered")["covered"] == [7200, 3600, 7200, 0]
