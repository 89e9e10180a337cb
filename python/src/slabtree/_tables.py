"""From what users hold to what the engine reads: a path, or an Arrow stream."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from slabtree import _pandas, _polars
from slabtree._options import Path


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


#: A path may also be a folder or a glob. Those of a list make one table.
Table = Path | Sequence[Path] | ArrowStream


@dataclass(frozen=True)
class Stream:
    name: str
    rows: ArrowStream
    #: If given, it has the same columns, and `rows` is opened only when its turn comes.
    columns: ArrowStream | None = None
    #: The rows of a table that is in memory. Any other may depend on being read in its turn.
    length: int | None = None


Source = str | list[str] | Stream


@dataclass(frozen=True)
class _Later:
    """A stream that is made when it is opened."""

    make: Callable[[], ArrowStream]

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object:
        return self.make().__arrow_c_stream__(requested_schema)


def sources(tables: dict[str, Any]) -> list[Source]:
    first, *others = tables.values()
    if _is(first, "pyarrow", "RecordBatchReader") and any(first is other for other in others):
        raise ValueError("one reader cannot be both tables, as it can be read only once")
    return [_source(name, table) for name, table in tables.items()]


def _source(name: str, table: Any) -> Source:
    if isinstance(table, str | os.PathLike):
        return os.fsdecode(table)
    if isinstance(table, list | tuple) and all(isinstance(path, str | os.PathLike) for path in table):
        if not table:
            raise ValueError(f"{name} is a list of no files")
        return [os.fsdecode(path) for path in table]
    if _is(table, "duckdb", "DuckDBPyRelation"):
        # A connection serves one result at a time, and both tables may come from the same one.
        return Stream(name, table, table.limit(0))
    if _is(table, "polars", "LazyFrame"):
        lazy = _polars.standard(name, table)
        return Stream(name, _Later(lazy.collect_batches), lazy.clear().collect())
    if _is(table, "polars", "DataFrame"):
        return Stream(name, _polars.standard(name, table), length=len(table))
    if _is(table, "pandas", "DataFrame"):
        return Stream(name, _pandas.without_index(table), length=len(table))
    if _is(table, "pyarrow", "Table") or _is(table, "pyarrow", "RecordBatch"):
        return Stream(name, table, length=len(table))
    if not hasattr(table, "__arrow_c_stream__"):
        raise TypeError(f"{name} must be a path or a table with __arrow_c_stream__, not {type(table).__name__}")
    return Stream(name, table)


def _is(table: object, module: str, class_name: str) -> bool:
    """A library that was never imported has made no table."""
    return isinstance(table, getattr(sys.modules.get(module), class_name, ()))


def pandas_types(table: Source) -> list[str | None]:
    """`_pandas.extension_types` of a pandas frame, and none for any other table."""
    if isinstance(table, Stream) and _is(table.rows, "pandas", "DataFrame"):
        return _pandas.extension_types(table.rows)
    return []


def selected_types(names: list[str], tables: list[Source], *, has_intervals: bool) -> list[str | None]:
    """`pandas_types` for the columns of a result that has only some of its tables' columns, found by name."""

    def by_name(table: Source) -> dict[str, str | None]:
        frame: Any = table.rows if isinstance(table, Stream) else None
        return {str(frame.columns[place]): kind for place, kind in enumerate(pandas_types(table))}

    queries = by_name(tables[-1])
    intervals = by_name(tables[0]) if has_intervals else {}
    known = {f"{name}_right": kind for name, kind in intervals.items()} | intervals | queries
    return [known.get(name) for name in names]
