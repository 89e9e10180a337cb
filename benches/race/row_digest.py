"""Prints the rows, the columns and a checksum of a table, whatever its rows' order and its columns' names.

usage: row_digest.py FILE

It runs in a process of its own, since a child's peak memory is never below its parent's size.
"""

import sys

import duckdb

if __name__ == "__main__":
    path = sys.argv[1]
    table = duckdb.read_parquet(path) if path.endswith(".parquet") else duckdb.read_csv(path, all_varchar=True)
    # Programs differ in the width of their integers.
    kinds = ["BIGINT" if "INT" in str(kind) else str(kind) for kind in table.types]
    cells = ", ".join(f"#{number}::{kind}" for number, kind in enumerate(kinds, 1))
    [(rows, checksum)] = table.aggregate(f"count(*), coalesce(sum(hash({cells})), 0)").fetchall()
    print(rows, len(table.columns), checksum)
