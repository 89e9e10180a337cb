"""Tables of many files, members, and selected columns."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import slabtree

POINTS = pa.table({"at": [3]})


def test_a_folder_a_glob_and_a_list_are_one_table(tmp_path: Path) -> None:
    spans = pa.table({"start": [1, 2, 7], "end": [5, 6, 9], "day": [1, 2, 2]})
    pq.write_to_dataset(spans, tmp_path, partition_cols=["day"])
    rows = {"at": [3, 3], "start": [1, 2], "end": [5, 6]}
    for table in (tmp_path, f"{tmp_path}/*/*.parquet", [tmp_path]):
        assert pa.table(slabtree.stab(table, POINTS)).to_pydict() == {**rows, "day": [1, 2]}
    assert pa.table(slabtree.stab(sorted(tmp_path.glob("*/*"), reverse=True), POINTS)).to_pydict() == rows
    with pytest.raises(ValueError, match="no files"):
        slabtree.stab([], POINTS)
    with pytest.raises(FileNotFoundError, match=r"\*\.csv"):
        slabtree.stab(f"{tmp_path}/*.csv", POINTS)
    with pytest.raises(ValueError, match="within an input"):
        slabtree.stab(tmp_path, POINTS, output=tmp_path / "out.csv")


def test_members_can_be_used_and_selected() -> None:
    flows = pa.table({"flow": [{"start": 1, "end": 5, "port": 80}, {"start": 4, "end": 5, "port": 22}]})
    result = slabtree.stab(flows, POINTS, start="flow.start", end="flow.end", select=["flow.port", 1])
    assert pa.table(result).to_pydict() == {"flow.port": [80], "at": [3]}


def test_selected_columns_keep_the_types_of_pandas() -> None:
    spans = pd.DataFrame({"start": [1], "end": [5], "id": pd.array([7], dtype="Int16")})
    points = pd.DataFrame({"id": ["a", "b"], "at": pd.array([3, 9], dtype="Int8")})
    result = pa.table(slabtree.stab(spans, points, emit="left", select="id_right,at")).to_pandas()
    assert [str(kind) for kind in result.dtypes] == ["Int16", "Int8"]


def test_the_format_of_a_file_can_be_given(tmp_path: Path) -> None:
    (tmp_path / "reads").write_text("1\t100\t200\n1\t150\t300\n")
    merged = slabtree.cover(tmp_path / "reads", emit="merged", input_format="bed", select=["start", "end"])
    assert pa.table(merged).to_pydict() == {"start": [100], "end": [300]}
