"""What the driver settles from the schemas alone: the columns' roles, how the job is cut, and the result's types."""

from __future__ import annotations

from dataclasses import dataclass
from inspect import signature
from typing import Any, Literal

import pyarrow as pa
from pyspark.sql import DataFrame, types
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema

from slabtree._call import execute
from slabtree._engine import Outcome
from slabtree._options import BEST_MATCHES, JOINS, emits_of
from slabtree._result import Result
from slabtree._tables import sources
from slabtree.spark._roles import PLAIN_KEYS, Roles

Job = Literal["stab", "overlap", "nearest", "cover", "pair"]

DEFAULT_MEMORY = "256M"
#: These emits of `overlap` are put together from the slabs of a range.
_COMBINED = ("count", "sum", "min", "max", "matched", "unmatched")


@dataclass(frozen=True)
class Plan:
    job: Job
    #: A list of totals has commas. `nearest` and `pair` have their own names here.
    emit: str
    #: The intervals or the log, and then any queries.
    tables: list[Roles]
    #: For the engine in each task.
    options: dict[str, Any]
    schema: types.StructType
    #: The parts of the key whose hash Spark can take.
    hashed_keys: list[int]
    #: All rows of a key go to one slab. Otherwise slabs are also cut by position and time.
    is_cut_by_key: bool

    @property
    def is_combined(self) -> bool:
        """Each slab of a range gives a part of its total."""
        return self.job == "overlap" and self.emit in _COMBINED and not self.is_cut_by_key

    @property
    def task_emit(self) -> str | None:
        if self.is_combined and self.emit in ("matched", "unmatched"):
            return "count"
        return "rows" if self.emit == "pairs" else None if self.emit == self.job else self.emit

    @property
    def task_schema(self) -> types.StructType:
        """That of the result; or the range's cells, its id and its part of the total."""
        if not self.is_combined:
            return self.schema
        total = types.LongType() if self.task_emit == "count" else self.schema[-1].dataType
        kinds = [*(field.dataType for field in self.tables[-1].schema), types.LongType(), total]
        return types.StructType([types.StructField(f"column{index}", kind) for index, kind in enumerate(kinds)])

    @property
    def needs_row_order(self) -> bool:
        """The order of rows decides ties, and in one table which row of a pair is the range."""
        return self.emit in (*BEST_MATCHES, "nearest", "pair") or (self.job == "overlap" and len(self.tables) == 1)


def make_plan(job: Job, frames: dict[str, DataFrame], given: dict[str, Any]) -> Plan:
    emit = ",".join(emits_of(given.get("emit"))) or job
    options = given | {"memory": given.get("memory") or DEFAULT_MEMORY}
    # On empty tables the engine refuses what it would refuse later, and finds and names the columns.
    empty = {name: arrow_schema(frame.schema).empty_table() for name, frame in frames.items()}
    trial = run_on_driver(job, empty, options)
    used = [trial.columns(table) for table in range(len(frames))]
    keys = [[index for role, index in trial.columns(table) if role == "key"] for table in range(2)]
    if len(frames) == 1 and keys[1] not in ([], keys[0]):
        raise ValueError("on Spark, a key that compares two columns needs the frame twice: as intervals and as queries")
    if job == "pair" and options.get("op") is not None:
        # The engine reports the place of an id, but not that of the column of words.
        as_id = run_on_driver(job, empty, {"id": options["op"], "time": options["time"]})
        used[0] += [("op", index) for role, index in as_id.columns(0) if role == "key"]

    has_cells = job != "cover" and emit != "pairs"
    is_shown = [emit in JOINS, has_cells] if len(frames) == 2 else [has_cells]
    tables = [
        Roles.of(name, frame.schema, columns, is_shown=shown)
        for (name, frame), columns, shown in zip(frames.items(), used, is_shown, strict=True)
    ]
    options |= _numbered_columns(job, tables)
    if options.get("every") is not None and tables[0].position_types[0] == types.TimestampType():
        session = next(iter(frames.values())).sparkSession
        options["timezone"] = options.get("timezone") or session.conf.get("spark.sql.session.timeZone")

    hashed_keys = _hashed_keys(tables)
    reason = _reason_to_cut_by_key(job, emit, len(tables), options)
    if reason and not hashed_keys:
        advice = "give its columns one type in both frames" if tables[0].keys else "name one with key"
        raise ValueError(f"on Spark, {reason} needs a key to divide the work by: {advice}")
    if job == "cover":
        # Some types of its result show only once there is a row.
        trial = run_on_driver(job, {roles.name: _one_row(roles) for roles in tables}, options)
    schema = _result_schema(job, emit, tables, pa.schema(Result(trial)))
    return Plan(job, emit, tables, options, schema, hashed_keys, is_cut_by_key=reason is not None)


def run_on_driver(job: Job, tables: dict[str, pa.Table], options: dict[str, Any]) -> Outcome:
    """The executors' folder for scratch need not exist here."""
    return execute(job, sources(tables), options | {"temp_dir": None})


def _one_row(roles: Roles) -> pa.Table:
    """It has a zero for each coordinate and weight, and nothing else."""
    kinds, zeros = arrow_schema(roles.schema).types, roles.columns.values()
    columns = [pa.array([0], kinds[index]) if index in zeros else pa.nulls(1, kinds[index]) for index in roles.carried]
    return roles.named(columns)


def arrow_schema(schema: types.StructType) -> pa.Schema:
    # Early releases of PySpark 4 take no zone, and assume this one.
    zone: dict[str, Any] = {"timezone": "UTC"} if "timezone" in signature(to_arrow_schema).parameters else {}
    return to_arrow_schema(schema, **zone)


def _numbered_columns(job: Job, tables: list[Roles]) -> dict[str, Any]:
    """The keywords that name each column by its place among those that reach a task."""
    # A weight that the emit does not use is not among them.
    keywords: dict[str, Any] = {"weight": None}
    for side, roles in enumerate(tables):
        for role, index in roles.columns.items():
            is_of_range = side == 1 and role in ("start", "end", "from", "until")
            keywords[f"query_{role}" if is_of_range else "from_" if role == "from" else role] = roles.number(index)
    keys = [[roles.number(index) for index in roles.keys] for roles in tables]
    keywords["id" if job == "pair" else "key"] = (keys[0] if len(keys) == 1 else [*zip(*keys, strict=True)]) or None
    return keywords


def _hashed_keys(tables: list[Roles]) -> list[int]:
    """Those parts of the key in which cells that the engine finds equal have one text in Spark."""

    def is_hashed(kinds: tuple[types.DataType, ...]) -> bool:
        return len(set(kinds)) == 1 or all(isinstance(kind, PLAIN_KEYS) for kind in kinds)

    parts = zip(*([roles.schema[index].dataType for index in roles.keys] for roles in tables), strict=True)
    return [part for part, kinds in enumerate(parts) if is_hashed(kinds)]


def _reason_to_cut_by_key(job: Job, emit: str, tables: int, options: dict[str, Any]) -> str | None:
    """What in the call makes a row depend on others outside its own slabs, if anything does."""
    if job not in ("stab", "overlap"):
        return job
    if tables == 1:
        return "overlap of one table"
    if options.get("within") is not None:
        return "within"
    return None if job == "stab" or emit in ("rows", "pairs", "intersection", *_COMBINED) else f"emit={emit!r}"


def _result_schema(job: Job, emit: str, tables: list[Roles], trial: pa.Schema) -> types.StructType:
    """`trial` is the schema of the engine's result on tables of the same types."""
    first, last = ([field.dataType for field in roles.schema] for roles in (tables[0], tables[-1]))
    if emit == "pairs":
        kinds: list[types.DataType] = [types.LongType(), types.LongType()]
    elif job == "cover":
        kinds = [first[index] for index in tables[0].keys]
    elif job == "pair":
        kinds = first + [tables[0].type_of("time")] * 2
    else:
        kinds = last + first if emit in JOINS else last
    kinds += [_computed_type(field, tables) for field in list(trial)[len(kinds) :]]
    names = _told_apart(trial.names, len(last) if job != "cover" else len(tables[0].keys))
    return types.StructType([types.StructField(*field) for field in zip(names, kinds, strict=True)])


def _computed_type(field: pa.Field, tables: list[Roles]) -> types.DataType:
    """The engine chooses some types by a slab's values, but Spark needs one that suits all slabs."""
    meaning = field.name.split("_right")[0]
    weight = tables[0].type_of("weight") if "weight" in tables[0].columns else types.LongType()
    if meaning in ("count", "intervals"):
        return types.LongType()
    if meaning in ("min", "max"):
        return weight
    if meaning in ("sum", "depth", "max_depth"):
        return _sum_type(weight)
    # What is left is a mean, a place, a length or a load.
    positions = [kind for roles in tables for kind in roles.position_types]
    is_place = meaning.endswith(("start", "end", "max_at"))
    if pa.types.is_floating(field.type) and not is_place:
        return types.DoubleType()
    if pa.types.is_temporal(field.type):
        return from_arrow_type(field.type, prefer_timestamp_ntz=True)
    own = positions[0]
    is_own = is_place and {*positions, from_arrow_type(field.type)} == {own}
    if is_own and not isinstance(own, types.IntegralType):
        return own
    if all(map(_is_whole, positions)) and not pa.types.is_floating(field.type):
        return _sum_type(weight) if meaning == "load" else types.LongType()
    return types.DoubleType()


def _is_whole(kind: types.DataType) -> bool:
    return isinstance(kind, types.IntegralType) or (isinstance(kind, types.DecimalType) and kind.scale == 0)


def _sum_type(weight: types.DataType) -> types.DataType:
    if isinstance(weight, types.DecimalType):
        return types.DecimalType(38, weight.scale)
    return types.LongType() if isinstance(weight, types.IntegralType) else types.DoubleType()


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
