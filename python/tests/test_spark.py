"""The Spark adapter on a cluster of two executor processes on this machine."""

import os
import sys
from collections import Counter
from decimal import Decimal
from typing import get_args

import pyarrow as pa
import pytest
from pyspark.sql import SparkSession
from pyspark.sql import functions as f

import slabtree
import slabtree.spark
from slabtree._options import Emit

pytestmark = pytest.mark.filterwarnings("ignore::slabtree.InputWarning")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    import pyspark

    folder = tmp_path_factory.mktemp("spark")
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_DIRS=str(folder))
    # Executors of a local cluster are started from here.
    os.environ.update(SPARK_HOME=pyspark.__path__[0], SPARK_SCALA_VERSION="2.13")
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.cores.max": "2",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
        "spark.task.maxFailures": "1",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "America/New_York",
        "spark.sql.warehouse.dir": str(folder),
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()


@pytest.fixture(scope="module")
def frames(spark, tables):
    return [spark.createDataFrame(table) for table in tables]


def rows(table):
    table = table.toArrow() if hasattr(table, "toArrow") else pa.table(table)
    return Counter(map(repr, zip(*(column.to_pylist() for column in table.columns), strict=True)))


def between(low, point, high):
    return point.isNotNull() & (low.isNull() | (low <= point)) & (high.isNull() | (point < high))


def test_it_equals_spark_s_own_join(spark, frames):
    i, q = frames
    on = (i.key == q.key) & between(i.start, q.at, i.end) & between(i["from"], q.time, i.until)
    assert rows(slabtree.spark.stab(i, q, emit="left", slabs=7)) == rows(q.join(i, on, "left"))
    assert spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() == 3, "the driver and two executors"


@pytest.mark.parametrize("emit", get_args(Emit))
def test_every_emit_equals_the_engine_on_one_machine(emit, frames, tables):
    result, expected = slabtree.spark.stab(*frames, emit=emit), slabtree.stab(*tables, emit=emit)
    assert result.columns == pa.schema(expected).names
    assert rows(result) == rows(expected)


@pytest.fixture(scope="module")
def ranges(spark):
    """Short, long, unbounded and empty ones, and a crowd that starts at one point."""
    end = "CASE WHEN id % 50 = 0 THEN NULL WHEN id % 10 = 0 THEN start + 300 ELSE start + id % 7 END AS end"
    i = spark.range(400).selectExpr(
        "id % 2 AS key", "id * 37 % 500 AS start", end, "IF(id % 9 = 0, NULL, id) AS weight"
    )
    q = spark.range(600).selectExpr(
        "id % 3 AS key", "IF(id < 300, 250, id * 11 % 500) AS start", end, "map(1, id) AS m"
    )
    return i, q


@pytest.mark.parametrize("emit", get_args(slabtree.spark.OverlapEmit))
def test_overlap_finds_each_pair_once(emit, ranges):
    result = slabtree.spark.overlap(*ranges, emit=emit, slabs=8)
    expected = pa.table(slabtree.overlap(*(frame.toArrow() for frame in ranges), emit=emit))
    assert result.columns == expected.column_names
    assert rows(result) == rows(expected.cast(result.toArrow().schema))


def test_overlap_equals_spark_s_own_join_and_names_the_emits_that_it_has(ranges):
    i, q = (frame.filter("start < end").select("key", "start", "end") for frame in ranges)
    assert rows(slabtree.spark.overlap(i, q, slabs=5)) == rows(
        q.join(i, (i.key == q.key) & (i.start < q.end) & (q.start < i.end))
    )
    with pytest.raises(ValueError, match="no emit 'left'; choose from rows, pairs"):
        slabtree.spark.overlap(i, q, emit="left")


def test_a_hot_point_among_long_intervals_takes_one_shuffle(spark):
    i = spark.range(300).selectExpr("id * 3 AS start", "IF(id % 10 = 0, NULL, id * 3 + 7) AS end", "id / 4 AS weight")
    q = spark.range(3_000).selectExpr("id", "IF(id % 10 = 0, id / 3, 450) AS at")
    result = slabtree.spark.stab(i, q, emit="sum", slabs=6)
    assert result._jdf.queryExecution().executedPlan().toString().count("Exchange") == 1
    sums = f.coalesce(f.sum("weight"), f.lit(0.0))
    assert rows(result) == rows(q.join(i, between(i.start, q.at, i.end), "left").groupBy("id", "at").agg(sums))
    assert max(row[1] for row in result.groupBy(f.spark_partition_id()).count().collect()) < 1_500


def test_times_odd_names_and_nested_columns(spark):
    day = "date_add(DATE '2024-03-01', INT(id))"
    i = spark.range(20).selectExpr(f"{day} AS `valid.from`", f"{day} + 2 AS End", "id % 2 AS shop", "map('k', id) AS m")
    hour = "TIMESTAMP_NTZ '2024-03-01' + make_dt_interval(0, INT(id))"
    q = spark.range(500).selectExpr(f"{hour} AS seen", "concat(' ', id % 2) AS store", "array(id) AS m")
    options = {"start": "valid.from", "key": "shop=store", "at": 1, "closed": "both"}
    result = slabtree.spark.stab(i, q, slabs=8, **options)
    assert [field.dataType for field in result.schema] == [field.dataType for field in [*q.schema, *i.schema]]
    assert rows(result) == rows(slabtree.stab(i.toArrow(), q.toArrow(), **options))

    instants = q.selectExpr("timestamp(seen) AS at")
    options = {"start": "valid.from", "timezone": "Asia/Tokyo", "emit": "pairs"}
    expected = slabtree.stab(i.toArrow(), instants.toArrow(), **options)
    assert rows(slabtree.spark.stab(i, instants, slabs=8, **options)) == rows(expected)


def test_local_times_do_not_pass_through_the_session_s_zone(spark):
    """In that zone, this night has no hour from 02:00 to 03:00."""
    minute = "TIMESTAMP_NTZ '2024-03-10' + make_dt_interval(0, 0, INT(id), 0.25)"
    q = spark.range(360).selectExpr(f"{minute} AS at")
    i = q.selectExpr("at AS start", "at + INTERVAL 10 MINUTES AS end")
    assert slabtree.spark.stab(i, q, slabs=16).count() == sum(min(10, 360 - start) for start in range(360))


def test_an_empty_side(frames):
    i, q = frames
    assert slabtree.spark.stab(i.limit(0), q, emit="unmatched").count() == q.count()
    assert slabtree.spark.stab(i.limit(0), q.limit(0)).count() == 0


def test_wrong_columns_are_raised_before_any_job(spark):
    never = spark.range(1).filter("raise_error('the frame was read') IS NULL")
    i = never.selectExpr("id AS start", "id AS end")
    for column, words in [("current_date() AS at", "at"), ("string(id) AS at", "cast it"), ("id AS x", "nowhere")]:
        with pytest.raises(ValueError, match=words):
            slabtree.spark.stab(i, never.selectExpr(column), at="nowhere" if words == "nowhere" else None)


def test_a_reversed_interval_names_its_row(spark):
    i = spark.range(100, numPartitions=3).selectExpr("id AS start", "IF(id = 70, 3, id + 1) AS end")
    q = spark.range(100).selectExpr("id AS at")
    with pytest.raises(ValueError, match=r"intervals, row 71: 'start' \(70\) is after 'end' \(3\)"):
        slabtree.spark.stab(i, q)
    with pytest.raises(ValueError, match="intervals, row 30: "):
        slabtree.spark.stab(i.orderBy(f.desc("start")), q)
    with pytest.raises(ValueError, match=r"queries, row 52: '\{at\}' \(NaN\)"):
        slabtree.spark.stab(i.limit(0), q.selectExpr("IF(at = 51, double('nan'), at) AS `{at}`"))
    with pytest.raises(ValueError, match=r"row 41: 'weight' \(-Infinity\) is not a finite"):
        slabtree.spark.stab(i.selectExpr("*", "IF(start = 40, double('-inf'), 1) AS weight"), q, emit="sum")
    days = i.selectExpr("DATE '2020-01-01' AS start", "make_date(IF(start = 9, 12000, 9999), 12, 31) AS end")
    with pytest.raises(ValueError, match=r"row 10: 'end' .* outside the years"):
        slabtree.spark.stab(days, q.selectExpr("current_date() AS at"))
    assert slabtree.spark.stab(i, q, skip_bad=True).count() == 99


def test_spark_s_own_rules_for_names_keys_and_decimals(spark):
    weight = Decimal("1234567.123456789012345678")
    i = spark.range(1).selectExpr("id AS ID", "0 AS start", "9 AS end", f"CAST({weight} AS DECIMAL(38, 18)) AS weight")
    q = spark.range(1).selectExpr("id", "5 AS at")
    assert slabtree.spark.stab(i, q).columns[:3] == ["id", "at", "ID_right"]
    assert [slabtree.spark.stab(i, q, emit=emit).first()[emit] for emit in ("max", "sum")] == [weight] * 2
    with pytest.raises(ValueError, match="UTF8_LCASE"):
        slabtree.spark.stab(*(frame.withColumn("key", f.expr("'A' COLLATE UTF8_LCASE")) for frame in (i, q)))
