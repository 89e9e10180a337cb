"""The weights, gaps and windows of `cover`, and the types that they come back in."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import slabtree


def at(hour, minute=0):
    return datetime(2024, 3, 1, hour, minute, tzinfo=timezone.utc)


KIND = pa.timestamp("ms", "Europe/Berlin")
JOBS = pa.table(
    {
        "start": pa.array([at(9, 30), at(10, 10), at(12)], KIND),
        "end": pa.array([at(10, 30), at(10, 20), at(12, 30)], KIND),
        "cpus": [4, 2, 1],
    }
)
HOURS = [3600, 3600.0, "1h", timedelta(hours=1), pd.Timedelta("1h"), np.timedelta64(3600 * 10**9, "ns")]


@pytest.mark.parametrize("hour", HOURS, ids=repr)
def test_a_width_is_a_number_a_duration_or_text(hour):
    windows = pa.table(slabtree.cover(JOBS, weight="cpus", every=hour))
    assert windows.schema.types == [KIND, KIND, pa.int64(), pa.float64()]
    assert windows.to_pydict() == {
        "start": [at(9), at(10), at(12)],
        "end": [at(10), at(11), at(13)],
        "max_depth": [4, 6, 1],
        "load": [7200, 8400, 1800],
    }


def test_gaps_are_joined_to_the_nanosecond():
    gap = pd.Timedelta(minutes=90)
    assert slabtree.cover(JOBS, emit="gaps", within=gap).num_rows == 0
    gaps = pa.table(slabtree.cover(JOBS, emit="gaps", within=gap - pd.Timedelta(1, "ns")))
    assert gaps.to_pylist() == [{"start": at(10, 30), "end": at(12)}]


def test_decimal_weights_stay_exact():
    shares = pa.table({"start": [0, 0], "end": [3, 3], "share": [Decimal("0.10"), Decimal("0.20")]})
    windows = pa.table(slabtree.cover(shares, weight="share", every=10, inclusive=True))
    assert windows.to_pylist() == [{"start": 0, "end": 9, "max_depth": Decimal("0.3"), "load": Decimal("0.9")}]


def test_a_window_may_need_a_wider_type_than_its_intervals():
    small = pa.table({"start": pa.array([250], pa.uint8()), "end": pa.array([255], pa.uint8())})
    assert pa.table(slabtree.cover(small, every=200))["end"].to_pylist() == [400]
    days = pa.table({"start": [date(2024, 3, 1)], "end": [date(2024, 3, 2)]})
    assert pa.table(slabtree.cover(days, every="1d"))["end"].to_pylist() == [date(2024, 3, 2)]
    assert pa.table(slabtree.cover(days, every="12h"))["end"][0].as_py() == datetime(2024, 3, 1, 12)


def test_a_wrong_length_says_why():
    with pytest.raises(ValueError, match="negative"):
        slabtree.cover(JOBS, every=timedelta(hours=-1))
    with pytest.raises(ValueError, match="is a duration"):
        slabtree.cover(pa.table({"start": [0], "end": [1]}), every=timedelta(hours=1))
