"""`nearest`, `within` and lists of totals, on frames."""

import random
from datetime import datetime, timedelta

import pandas as pd
import pyarrow as pa
import pytest

import slabtree

PLANS = ["tree", "index-intervals", "index-queries"]


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize(("direction", "theirs"), [("before", "backward"), ("after", "forward")])
def test_an_as_of_join_is_that_of_pandas(plan, direction, theirs):
    draw = random.Random(1)

    def table(column, count):
        times = [datetime(2024, 3, 1) + timedelta(seconds=s) for s in sorted(draw.sample(range(50_000), count))]
        return pd.DataFrame({"key": draw.choices(range(5), k=count), column: times})

    quotes = table("quoted", 300).assign(price=pd.array(range(300), "Int64"))
    trades = table("at", 2_000)
    tolerance = timedelta(minutes=10)
    expected = pd.merge_asof(
        trades, quotes, left_on="at", right_on="quoted", by="key", direction=theirs, tolerance=tolerance
    )
    result = slabtree.nearest(quotes, trades, point="quoted", direction=direction, within=tolerance, plan=plan)
    found = pa.table(result).to_pandas()
    pd.testing.assert_series_equal(found["price"], expected["price"])
    seconds = (expected["at"] - expected["quoted"]).abs().dt.total_seconds()
    pd.testing.assert_series_equal(found["distance"], seconds, check_names=False)


@pytest.mark.parametrize("plan", PLANS)
def test_totals_have_their_own_types(plan):
    intervals = pa.table({"start": [0, 4], "end": [3, 9], "weight": [1, 2]})
    result = slabtree.stab(intervals, pa.table({"at": [3, 50]}), emit=["count", "mean", "max"], within=1, plan=plan)
    assert pa.table(result) == pa.table({"at": [3, 50], "count": [2, 0], "mean": [1.5, None], "max": [2, None]})
