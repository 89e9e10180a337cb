"""Genomic libraries from file to file. Prints the seconds taken, imports aside.

usage: genomic_peers.py ruranges|polars-bio-overlap|polars-bio-nearest INTERVALS QUERIES OUTPUT

ruranges has the kernels of pyranges1. Here Polars reads and writes for it, which is faster than pandas.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import polars

COLUMNS = ["chrom", "start", "end", "name"]
Run = Callable[[str, str, str], None]


def ruranges() -> Run:
    from ruranges.numpy import overlaps

    def run(intervals: str, queries: str, output: str) -> None:
        read = partial(polars.read_csv, separator="\t", has_header=False, new_columns=COLUMNS)
        exons, reads = read(intervals), read(queries)
        names = polars.Enum(polars.concat([exons["chrom"].unique(), reads["chrom"].unique()]).unique())
        arrays = {}
        for suffix, table in (("", reads), ("2", exons)):
            arrays[f"starts{suffix}"] = table["start"].cast(polars.Int32).to_numpy()
            arrays[f"ends{suffix}"] = table["end"].cast(polars.Int32).to_numpy()
            arrays[f"groups{suffix}"] = table["chrom"].cast(names).to_physical().cast(polars.UInt32).to_numpy()
        read_rows, exon_rows = overlaps(**arrays, sort_output=False)
        joined = reads[read_rows].hstack(exons[exon_rows].rename(lambda name: f"{name}_right"))
        joined.write_csv(output, separator="\t", include_header=False)

    return run


def polars_bio(job: str) -> Run:
    import os

    import polars_bio

    polars_bio.set_option("datafusion.execution.target_partitions", str(os.cpu_count()))
    polars_bio.set_option(polars_bio.POLARS_BIO_COORDINATE_SYSTEM_ZERO_BASED, "true")

    def run(intervals: str, queries: str, output: str) -> None:
        # Writing from DataFusion spares the way through Polars.
        result = getattr(polars_bio, job)(queries, intervals, output_type="datafusion.DataFrame")
        result.write_parquet(output, compression="snappy")

    return run


if __name__ == "__main__":
    peer, *arguments = sys.argv[1:]
    run = ruranges() if peer == "ruranges" else polars_bio(peer.removeprefix("polars-bio-"))
    start = time.perf_counter()
    run(*arguments)
    print(time.perf_counter() - start)
