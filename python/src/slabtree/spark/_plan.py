"""What the driver settles from the schemas alone: the columns' roles, and the result's types."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any, Literal

import pyarrow as pa
from pyspark.sql import DataFrame, types
from pyspark.sql.pandas.types import to_arrow_schema, to_arrow_type

import slabtree
from slabtree._options import CELLS, JOINS

Job = Literal["stab", "overlap"]

DEFAULT_MEMORY = "256M"
COORDINATE_TYPES = (types.NumericType, types.DateType, types.TimestampType, types.TimestampNTZType)
BEST_MATCH = ("first", "latest", "narrowest")
WEIGHTED = ("sum", "min", "max")


@dataclass(frozen=True)
class Roles:
    """The columns of one frame, each known by its index."""

    name: str
    schema: types.StructType
    #: By the name of the option, for those in use.
    columns: dict[str, int]
    keys: list[int]
    #: The columns that go through the shuffle, ascending.
    carried: list[int]

    def number(self, index: int) -> int:
        """The number by which the engine knows a column."""
        return self.carried.index(index) + 1

    def type_of(self, role: str) -> types.DataType:
        return self.schema[self.columns[role]].dataType


@dataclass(frozen=True)
class Plan:
    job: Job
    emit: str
    intervals: Roles
    queries: Roles
    #: For the engine in each task.
    options: dict[str, Any]
    schema: types.StructType
    #: Those of the result's last columns, which are made of weights or coordinates.
    computed_types: list[pa.DataType]

    @property
    def is_combined(self) -> bool:
        """Each slab of a range gives a part of its total."""
        return self.job == "overlap" and self.emit not in (*JOINS, "pairs")

    @property
    def task_emit(self) -> Any:
        if self.is_combined and self.emit not in WEIGHTED:
            return "count"
        return "rows" if self.emit == "pairs" else self.emit

    @property
    def task_schema(self) -> types.StructType:
        """That of the result; or the range's cells, its id and its part of the total."""
        if not self.is_combined:
            return self.schema
        total = self.schema[-1].dataType if self.emit in WEIGHTED else types.LongType()
        kinds = [*(field.dataType for field in self.queries.schema), types.LongType(), total]
        return types.StructType([types.StructField(f"column{index}", kind) for index, kind in enumerate(kinds)])

    @property
    def needs_interval_order(self) -> bool:
        """Ties go to the first row."""
        return self.emit in BEST_MATCH

    @staticmethod
    def make(job: Job, intervals: DataFrame, queries: DataFrame, emit: str, options: Mapping[str, object]) -> Plan:
        # On empty tables the engine refuses what it would refuse later, and finds and names the columns.
        given: dict[str, Any] = {**options, "memory": options.get("memory") or DEFAULT_MEMORY}
        empty = [_empty_table(frame.schema) for frame in (intervals, queries)]
        on_driver: dict[str, Any] = {**given, "temp_dir": None, "emit": emit}
        trial = (slabtree.overlap if job == "overlap" else slabtree.stab)(empty[0], empty[1], **on_driver)

        left = _roles("intervals", intervals.schema, trial._columns(0), shown=emit in JOINS)
        right = _roles("queries", queries.schema, trial._columns(1), shown=emit != "pairs")
        for roles in (left, right):
            prefix = "query_" if job == "overlap" and roles is right else ""
            given |= {prefix + role: roles.number(index) for role, index in roles.columns.items()}
            for role in roles.columns:
                _check_type(roles, role)
            _check_keys(roles)
        keys = [(left.number(i), right.number(q)) for i, q in zip(left.keys, right.keys, strict=True)]
        given["key"] = keys or None
        if emit not in WEIGHTED:
            given.pop("weight", None)
        fields = zip(
            _told_apart(pa.schema(trial).names, len(queries.schema)), _result_types(emit, left, right), strict=True
        )
        schema = types.StructType([types.StructField(*field) for field in fields])
        computed = schema.fields[len(schema) - CELLS.get(emit, emit in WEIGHTED) :]
        return Plan(job, emit, left, right, given, schema, [to_arrow_type(field.dataType) for field in computed])


def _empty_table(schema: types.StructType) -> pa.Table:
    # Early releases of PySpark 4 take no zone, and assume this one.
    zone: dict[str, Any] = {"timezone": "UTC"} if "timezone" in signature(to_arrow_schema).parameters else {}
    return to_arrow_schema(schema, **zone).empty_table()


def _roles(name: str, schema: types.StructType, used: list[tuple[str, int]], *, shown: bool) -> Roles:
    if any(index >= len(schema) for _, index in used):
        raise ValueError(f"on Spark a member of a struct cannot be used: make it a column of {name} with withColumn")
    columns = {"from_" if option == "from" else option: index for option, index in used if option != "key"}
    keys = [index for option, index in used if option == "key"]
    return Roles(name, schema, columns, keys, sorted(range(len(schema)) if shown else {index for _, index in used}))


def _told_apart(names: list[str], kept: int) -> list[str]:
    """Spark ignores letter case, so after the first `kept` names, `ID` beside `id` needs `_right` too."""
    earlier, taken = ({name.lower() for name in some} for some in (names[:kept], names))
    result = names[:kept]
    for name in names[kept:]:
        new = name
        while name.lower() in earlier and new.lower() in taken:
            new += "_right"
        taken.add(new.lower())
        result.append(new)
    return result


def _check_keys(roles: Roles) -> None:
    for field in (roles.schema[index] for index in roles.keys):
        if isinstance(field.dataType, types.StringType) and field.dataType.collation != "UTF8_BINARY":
            raise ValueError(
                f"{roles.name}, column '{field.name}': keys are compared as exact text, "
                f"not by {field.dataType.collation}; cast it to string first"
            )


def _check_type(roles: Roles, role: str) -> None:
    """Text would get its meaning from the rows of each slab, and not from all rows."""
    field = roles.schema[roles.columns[role]]
    allowed, kind = (types.NumericType, "a number") if role == "weight" else (COORDINATE_TYPES, "a number or a time")
    if not isinstance(field.dataType, allowed):
        raise ValueError(
            f"{roles.name}, column '{field.name}': on Spark it must be {kind}, "
            f"not {field.dataType.simpleString()}; cast it first"
        )


def _result_types(emit: str, intervals: Roles, queries: Roles) -> list[types.DataType]:
    if emit == "pairs":
        return [types.LongType(), types.LongType()]
    result = [field.dataType for field in queries.schema]
    if emit in JOINS:
        result += [field.dataType for field in intervals.schema]
    if emit == "intersection":
        result += _intersection_types(intervals, queries)
    elif emit == "count":
        result.append(types.LongType())
    elif emit in WEIGHTED:
        weight = intervals.type_of("weight")
        result.append(_sum_type(weight) if emit == "sum" else weight)
    return result


def _intersection_types(intervals: Roles, queries: Roles) -> list[types.DataType]:
    """Of its start, its end and its length. They must not depend on the values in a slab."""
    bounds = {roles.type_of(role) for roles in (intervals, queries) for role in ("start", "end")}
    if all(isinstance(bound, types.IntegralType) for bound in bounds):
        return [types.LongType()] * 3
    if len(bounds) > 1:
        raise ValueError("on Spark, intersection needs the starts and ends of both frames in one type; cast them first")
    return [*bounds, *bounds, types.DoubleType()]


def _sum_type(weight: types.DataType) -> types.DataType:
    if isinstance(weight, types.DecimalType):
        return types.DecimalType(38, weight.scale)
    return types.LongType() if isinstance(weight, types.IntegralType) else types.DoubleType()
