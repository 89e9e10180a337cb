"""The package gives the command line's answers, from each library."""

from typing import get_args

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import slabtree
from slabtree._options import CoverEmit, Emit

pytestmark = pytest.mark.filterwarnings("ignore::slabtree.InputWarning")

LIBRARIES = {
    "pyarrow": lambda table: table,
    "pyarrow, a row at a time": lambda table: table.to_reader(max_chunksize=1),
    "polars": pl.DataFrame,
    "polars, lazy": lambda table: pl.DataFrame(table).lazy(),
    "pandas": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "duckdb": duckdb.from_arrow,
}
JOBS = [
    *(("stab", emit) for emit in get_args(Emit)),
    *(("overlap", emit) for emit in ("rows", "count", "narrowest")),
    # The intervals lie too densely for gaps.
    *(("cover", emit) for emit in get_args(CoverEmit) if emit != "gaps"),
]


def inputs_of(job, tables):
    intervals, queries = tables
    plain = intervals.drop_columns(["from", "until"])
    return {"stab": [intervals, queries], "overlap": [plain, plain.slice(0, 40)], "cover": [plain.drop_null()]}[job]


def as_files(tables, folder):
    paths = [folder / f"{number}.csv" for number in range(len(tables))]
    for table, path in zip(tables, paths, strict=True):
        pyarrow.csv.write_csv(table, path)
    return paths


def as_text(result):
    table = pa.table(result)
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    return "".join(",".join("" if c is None else str(c) for c in row) + "\n" for row in [table.column_names, *rows])


@pytest.mark.parametrize(("job", "emit"), JOBS)
def test_each_library_and_a_path_agree_with_the_command_line(job, emit, tables, command_line, tmp_path):
    inputs = inputs_of(job, tables)
    paths = as_files(inputs, tmp_path)
    expected = command_line(job, *paths, "--emit", emit).stdout
    assert expected.count("\n") > 3
    assert as_text(getattr(slabtree, job)(*paths, emit=emit)) == expected
    for library, convert in LIBRARIES.items():
        assert as_text(getattr(slabtree, job)(*map(convert, inputs), emit=emit)) == expected, library


def test_keywords_are_the_options(tables, command_line, tmp_path):
    renamed = [tables[0].rename_columns({"from": "born", "key": "side"}), tables[1]]
    flags = "--from born --until 6 --time 4 --key side=key --closed both --missing skip"
    expected = command_line("stab", *as_files(renamed, tmp_path), *flags.split()).stdout
    meaning = {
        "from_": "born",
        "time": 4,
        "key": ["side=key"],
        "closed": "both",
        "missing": "skip",
        "until": 6,
        "at": None,
    }
    result = slabtree.stab(*renamed, **meaning, memory="32K", block=512, leaves="block", skip_bad=False)
    assert as_text(result) == expected
    assert result.stats["memory_bytes"] == 32 << 10
    assert result.stats["blocks_written"] > 0
    assert result.stats["matches"] == result.num_rows == expected.count("\n") - 1


def test_a_result_larger_than_memory_is_read_by_each_library(tmp_path):
    intervals, queries = pa.table({"start": [0] * 500, "end": range(1, 501)}), pa.table({"at": [0] * 1_000})
    result = slabtree.stab(intervals, queries, memory="1M", temp_dir=tmp_path)
    assert pa.table(result)["end"].to_pylist() == [*range(1, 501)] * 1_000
    assert len(pl.DataFrame(result)) == len(pd.DataFrame.from_arrow(result)) == 500_000
    assert duckdb.sql("SELECT count(*) FROM result").fetchall() == [(500_000,)]
    assert slabtree.cover(result).stats["intervals"] == 500_000
    assert list(tmp_path.iterdir()) == []


def test_a_result_can_go_to_a_file(tables, tmp_path):
    written = slabtree.stab(*tables, output=tmp_path / "out.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "out.parquet") == pa.table(slabtree.stab(*tables))
    with pytest.raises(ValueError, match="output"):
        pa.table(written)


def test_the_index_of_a_filtered_frame_is_no_column():
    queries = pd.DataFrame({"at": [1, 9, 2, 3]})
    result = slabtree.stab(pd.DataFrame({"start": [0], "end": [5]}), queries[queries["at"] < 5], emit="matched")
    assert pa.table(result).to_pydict() == {"at": [1, 2, 3]}


def test_a_result_shares_the_columns_that_pass_through_whole() -> None:
    rows = 200_000
    paths = pa.array([f"/catalogue/items/{row}" for row in range(rows)], pa.string_view())
    log = pa.table({"at": pa.array(range(rows)), "path": paths})
    ranges = pa.table({"start": [0], "end": [10]})
    # The log is many times what may be kept of a result, and its counts are less.
    result = pa.table(slabtree.stab(ranges, log, emit="count", memory="16M"))
    assert result["path"].to_pylist() == paths.to_pylist()
    assert all(chunk.buffers()[2].address == paths.buffers()[2].address for chunk in result["path"].chunks)

    spilled = pa.table(slabtree.stab(ranges, log.to_reader(), emit="count", memory="1M"))
    assert spilled["path"].to_pylist() == paths.to_pylist()
    assert sum(chunk.get_total_buffer_size() for chunk in spilled["path"].chunks[1:]) < 2 * paths.nbytes
