"""Each frame with the columns that routing needs beside its own, all computed by Spark.

Expressions are written in SQL, which takes one call to the JVM where a `Column` takes dozens. They
hold only our own labels, and never the user's text.
"""

from dataclasses import dataclass
from math import inf

from pyspark.sql import DataFrame, types

from slabtree.spark import _tasks as tasks
from slabtree.spark._plan import COORDINATE_TYPES, Plan, Roles

#: Types whose text is the same in Spark as in the engine, which compares keys as text.
PLAIN_KEYS = (types.StringType, types.IntegralType, types.DateType, types.BooleanType)
#: In microseconds: no zone is so far from UTC.
ZONE_MARGIN = 26 * 3_600e6
SPACES = r"[\p{Z}\p{Cc}\p{Cf}]"
#: In microseconds: the years 1 to 9999 in any zone, as the engine takes them.
CALENDAR = "-62135683200e6 AND 253402473600e6"
NO_FAULT = "string(NULL)"


@dataclass(frozen=True)
class Side:
    role: Roles
    #: The columns that go through the shuffle, and the places of each row.
    frame: DataFrame
    #: For each row, its increasing id and why it is bad, or null.
    faults: DataFrame

    def routed_schema(self) -> types.StructType:
        carried = [(tasks.label(self.role, index), self.role.schema[index].dataType) for index in self.role.carried]
        fields = [*carried, (tasks.ROW, types.LongType()), (tasks.DESTINATION, types.LongType())]
        return types.StructType([types.StructField(*field) for field in fields])


def prepare(intervals: DataFrame, queries: DataFrame, plan: Plan) -> tuple[Side, Side]:
    left, right = plan.intervals, plan.queries
    hashed = [
        part
        for part, (here, there) in enumerate(zip(left.keys, right.keys, strict=True))
        if isinstance(left.schema[here].dataType, PLAIN_KEYS) and isinstance(right.schema[there].dataType, PLAIN_KEYS)
    ]
    if plan.options.get("ignore_chr"):
        hashed = []
    margin = ZONE_MARGIN if plan.options.get("timezone") else 0.0
    interval_places = [
        _place(left, "start", -inf, -margin),
        _place(left, "end", inf, margin),
        _place(left, "from_", -inf, -margin),
        _place(left, "until", inf, margin),
    ]
    if plan.job == "overlap":
        positions = [_place(right, "start", -inf), _place(right, "end", inf)]
    else:
        positions = [_place(right, "at", -inf)] * 2
    query_places = [*positions, *[_place(right, "time", -inf)] * 2]
    return (
        _side(intervals, left, plan, [_key_hash(left, hashed), *interval_places]),
        _side(queries, right, plan, [_key_hash(right, hashed), *query_places, _salt(right)]),
    )


def _side(frame: DataFrame, roles: Roles, plan: Plan, places: list[str]) -> Side:
    # Labels keep clear of the user's names, which may repeat or hold dots.
    frame = frame.toDF(*(tasks.label(roles, index) for index in range(len(roles.schema))))
    carried = [tasks.label(roles, index) for index in roles.carried]
    frame = frame.selectExpr(*carried, f"monotonically_increasing_id() AS {tasks.ROW}")
    fault = NO_FAULT if plan.options.get("skip_bad") else _fault(roles)
    faults = frame.selectExpr(tasks.ROW, f"{fault} AS fault")
    if plan.options.get("missing") == "skip" and roles is plan.intervals:
        # These match nothing, and would otherwise be copied as if they had no bound.
        bounds = (_column(roles, role) for role in roles.columns if role != "weight")
        frame = frame.filter(" AND ".join(f"{bound} IS NOT NULL" for bound in bounds))
    named = (f"{place} AS {name}" for place, name in zip(places, tasks.PLACES, strict=False))
    return Side(roles, frame.selectExpr("*", *named), faults)


def _column(roles: Roles, role: str) -> str:
    return tasks.label(roles, roles.columns[role])


def _place(roles: Roles, role: str, missing: float, margin: float = 0.0) -> str:
    """A float that keeps the order of the column, and agrees with those of the other columns."""
    unbounded = f"double('{missing}')"
    if role not in roles.columns:
        return unbounded
    column = _column(roles, role)
    kind = roles.type_of(role)
    if not isinstance(kind, types.NumericType):
        column = f"{_microseconds(column, kind)} + {margin}D"
    return f"coalesce(nanvl(double({column}), {unbounded}), {unbounded})"


def _microseconds(column: str, kind: types.DataType) -> str:
    """Since 1970. A local time is put together from its fields, as `timestampdiff` would take it through
    the session's zone, and so move the times in an hour that daylight saving skips."""
    if isinstance(kind, types.TimestampType):
        return f"unix_micros({column})"
    days = f"unix_date(CAST({column} AS DATE))"
    if isinstance(kind, types.DateType):
        return f"{days} * 86400e6"
    minutes = f"(bigint({days}) * 24 + hour({column})) * 60 + minute({column})"
    return f"(({minutes}) * 60000000 + bigint(extract(SECOND FROM {column}) * 1000000))"


def _key_hash(roles: Roles, parts: list[int]) -> str:
    """Keys that the engine finds equal have one hash: it trims spaces, so here none count."""
    keys = (tasks.label(roles, roles.keys[part]) for part in parts)
    texts = (f"regexp_replace(string({key}), r'{SPACES}', '')" for key in keys)
    return f"hash({', '.join(['0', *texts])})"


def _salt(roles: Roles) -> str:
    """It depends on the row's content alone, so that a task that is run again routes as before."""
    plain = (*COORDINATE_TYPES, *PLAIN_KEYS, types.BinaryType)
    cells = (tasks.label(roles, index) for index in roles.carried if isinstance(roles.schema[index].dataType, plain))
    return f"shiftrightunsigned(xxhash64({', '.join(['0', *cells])}), 1)"


def _fault(roles: Roles) -> str:
    """Why the row is bad, with `{start}` and the like for the names of its columns."""

    def cell(role: str) -> str:
        return f"'{{{role}}} (' || string({_column(roles, role)}) || ')'"

    faults = [
        f"IF(isnan({_column(roles, role)}), {cell(role)} || ' is not a number', NULL)"
        for role in roles.columns
        if isinstance(roles.type_of(role), types.FloatType | types.DoubleType)
    ]
    faults += [
        f"IF({_place(roles, role, 0)} BETWEEN {CALENDAR}, NULL, {cell(role)} || ' is outside the years 1 to 9999')"
        for role in roles.columns
        if not isinstance(roles.type_of(role), types.NumericType)
    ]
    if "weight" in roles.columns:
        is_infinite = f"abs(double({_column(roles, 'weight')})) = double('inf')"
        faults.append(f"IF({is_infinite}, {cell('weight')} || ' is not a finite weight', NULL)")
    for low, high in (("start", "end"), ("from_", "until")):
        if {low, high} <= roles.columns.keys() and _is_instant(roles, low) == _is_instant(roles, high):
            is_reversed = f"{_column(roles, low)} > {_column(roles, high)}"
            faults.append(f"IF({is_reversed}, {cell(low)} || ' is after ' || {cell(high)}, NULL)")
    return f"coalesce({', '.join([*faults, NO_FAULT])})"


def _is_instant(roles: Roles, role: str) -> bool:
    return isinstance(roles.type_of(role), types.TimestampType)
