"""The races, and the goal that each is held to."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from entries import (
    and_synced,
    bedops,
    bedtools,
    clickhouse,
    coitrees,
    disk_floor,
    duckdb,
    floors,
    frames,
    polars,
    slabtree,
    spark_frames,
)
from everyday_suites import everyday, exons, operations, parts
from everyday_suites import frames as everyday_frames
from log_suites import logs, reports
from model import Check, Entry, Race, Slot, Workload

MILLION = 1_000_000
UNORDERED = "--unordered"
COUNT = "--emit count"


def title(rows: int, what: str) -> str:
    for unit, suffix in ((MILLION, " M"), (1_000, " K"), (1, "")):
        if rows % unit == 0:
            count = f"{rows // unit:,}{suffix}"
            break
    return f"{what}, {count} + {count} rows"


def stab(workload: Workload, options: str, mebibytes: int | None = None, name: str = "slabtree") -> Entry:
    return slabtree(name, "stab", workload.tables, options, mebibytes)


def peers(rows: int) -> Iterator[Race]:
    """the fastest known use of each peer, file to file"""
    flat, timed, bed = (Workload(shape, rows) for shape in ("flat", "timed", "bed"))
    rivals = (replace(rival, at_least=4) for rival in (duckdb(flat, binned=True), polars(flat), clickhouse(flat)))
    yield Race(title(rows, "flat"), (*and_synced(stab(flat, UNORDERED)), *rivals, coitrees(flat), *floors(flat)))
    rivals = (replace(rival, at_least=5) for rival in (duckdb(timed, binned=True), clickhouse(timed)))
    yield Race(title(rows, "timed"), (*and_synced(stab(timed, UNORDERED)), *rivals, *floors(timed)))
    rival = replace(duckdb(timed, binned=True, memory="256MiB"), at_least=6)
    yield Race(title(rows, "timed in 256 MiB"), (*and_synced(stab(timed, UNORDERED, 256)), rival))
    rival = replace(bedops(bed), at_least=8)
    yield Race(title(rows, "bed, counted"), (*and_synced(stab(bed, COUNT)), rival, coitrees(bed)))


def plain(rows: int) -> Iterator[Race]:
    """peers as they are commonly used, at a size that they can finish"""
    flat, timed, bed = (Workload(shape, rows) for shape in ("flat", "timed", "bed"))
    yield Race(title(rows, "flat"), (stab(flat, UNORDERED), duckdb(flat, binned=False), polars(flat)))
    yield Race(title(rows, "timed"), (stab(timed, UNORDERED), duckdb(timed, binned=False), polars(timed)))
    yield Race(title(rows, "bed, counted"), (stab(bed, COUNT), bedtools(bed)))


def budget(rows: int) -> Iterator[Race]:
    """slabtree in 64 MiB against DuckDB in 4 GB"""
    timed = Workload("timed", rows)
    rival = replace(duckdb(timed, binned=True), at_least=2)
    yield Race(title(rows, "timed, 64 MiB against 4 GB"), (stab(timed, UNORDERED, 64), rival))


def shapes(rows: int) -> Iterator[Race]:
    """other shapes, and output in query order"""
    timed = Workload("timed", rows)
    ordered = replace(stab(timed, "", 256, "timed, in query order"), at_most=1.5, check=Check.SAME_LINES)
    others = (
        replace(stab(Workload(shape, rows), options, 256, name), at_most=2)
        for name, shape, options in (
            ("mixed", "mixed", UNORDERED),
            ("crowded", "crowded", UNORDERED),
            ("skewed", "skewed", UNORDERED),
            ("deep, counted", "deep", f"{COUNT} {UNORDERED}"),
        )
    )
    yield Race(title(rows, "shapes in 256 MiB"), (stab(timed, UNORDERED, 256, "timed"), ordered, *others))


def scale(rows: int) -> Iterator[Race]:
    """ten times the rows in the same memory; needs about 30 GB of disk, and is run only by name"""
    larger = replace(stab(Workload("timed", 10 * rows), UNORDERED, 256, "ten times the rows"), at_most=12)
    yield Race(title(rows, "scale in 256 MiB"), (stab(Workload("timed", rows), UNORDERED, 256, "timed"), larger))


def disk(rows: int) -> Iterator[Race]:
    """with 1 GiB of RAM left; needs Linux without swap and 40 GB of disk, and is run only by name"""
    timed = Workload("timed", rows)
    entries: list[Entry] = []
    for name, options, check in (
        ("rows in order", "", Check.NONE),
        (UNORDERED, UNORDERED, Check.SAME_LINES),
        (f"{UNORDERED} --backend direct", f"{UNORDERED} --backend direct", Check.SAME_LINES),
        (COUNT, COUNT, Check.NONE),
    ):
        job = stab(timed, options, 256, name)
        entries += (
            replace(job, command=(*job.command, "--stats", Slot.STATS), check=check, spare_mebibytes=1024),
            disk_floor(),
        )
    # DuckDB gets the memory that it needs to finish, and as much page cache beside it.
    rival = replace(duckdb(timed, binned=True, memory="1536MiB"), spare_mebibytes=1536 + 768)
    yield Race(title(rows, "timed in 256 MiB, little RAM"), (*entries, rival))


def threads(rows: int) -> Iterator[Race]:
    """two threads against one"""
    two, one = (stab(Workload("timed", rows), f"{UNORDERED} --threads {n}", 256, f"--threads {n}") for n in (2, 1))
    yield Race(title(rows, "threads, timed in 256 MiB"), (two, replace(one, at_least=1.6, check=Check.SAME_LINES)))


def startup(rows: int) -> Iterator[Race]:
    """a small job against --version"""
    version = Entry("--version", (Slot.SLABTREE, "--version"))
    yield Race(title(rows, "startup"), (version, stab(Workload("timed", rows), "", name="timed")), least_runs=51)


def timestamps(rows: int) -> Iterator[Race]:
    """ISO 8601 timestamps against integers"""
    for emit in ("pairs", "rows"):
        options = f"--emit {emit} {UNORDERED}"
        integers = stab(Workload("timed", rows), options, 256, "integers")
        iso = stab(Workload("timed", rows, timestamps=True), options, 256, "timestamps")
        entries = (integers, replace(iso, at_most=1.5, check=Check.AS_MANY_LINES))
        yield Race(title(rows, f"types, timed in 256 MiB, --emit {emit}"), entries)


def jobs(rows: int) -> Iterator[Race]:
    """overlap, cover and replay against stab"""
    flat = Workload("flat", rows)
    intervals, ranges = flat.tables[0], replace(flat, seed=2).tables[0]
    overlap = replace(slabtree("overlap --emit count", "overlap", (intervals, ranges), COUNT, 256), at_most=2)
    cover = replace(slabtree("cover", "cover", (intervals,), "", 256), at_most=1)
    yield Race(title(rows, "jobs, flat in 256 MiB"), (stab(flat, COUNT, 256, "stab --emit count"), overlap, cover))
    log = Workload("log", rows).tables
    replays = (
        replace(slabtree(f"replay --emit {emit}", "replay", log, f"--emit {emit}", 256), at_most=2)
        for emit in ("count", "pairs")
    )
    counted = stab(Workload("timed", rows), COUNT, 256, "stab --emit count")
    yield Race(title(rows, "jobs, timed in 256 MiB"), (counted, *replays))


def python(rows: int) -> Iterator[Race]:
    """Polars frame to frame; timed has a tenth of the rows"""
    for workload, goal in ((Workload("timed", rows // 10), 50), (Workload("flat", rows), 3)):
        ours, theirs = frames(workload)
        yield Race(title(workload.rows, f"frames, {workload.shape}"), (ours, replace(theirs, at_least=goal)))


def spark(rows: int) -> Iterator[Race]:
    """Spark's own join, and then slabtree alone on a hundred times the rows; run only by name"""
    ours, theirs = spark_frames(Workload("timed", rows))
    yield Race(title(rows, "Spark, timed"), (ours, replace(theirs, at_least=10)))
    yield Race(title(100 * rows, "Spark, larger"), spark_frames(Workload("timed", 100 * rows))[:1])


@dataclass(frozen=True)
class Suite:
    races: Callable[[int], Iterator[Race]]
    rows: int = 10 * MILLION
    by_default: bool = True


SUITES = {
    "everyday": Suite(everyday),
    "frames": Suite(everyday_frames),
    "logs": Suite(logs),
    "reports": Suite(reports),
    "exons": Suite(exons),
    "operations": Suite(operations),
    "parts": Suite(parts),
    "peers": Suite(peers),
    "plain": Suite(plain, MILLION),
    "budget": Suite(budget),
    "shapes": Suite(shapes),
    "scale": Suite(scale, by_default=False),
    "disk": Suite(disk, 100 * MILLION, by_default=False),
    "threads": Suite(threads),
    "startup": Suite(startup, 1_000),
    "timestamps": Suite(timestamps),
    "jobs": Suite(jobs),
    "python": Suite(python),
    "spark": Suite(spark, 100_000, by_default=False),
}
