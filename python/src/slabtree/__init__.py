"""Which intervals held this point at that time? For tables of any size, within a memory budget.

>>> import pyarrow as pa, slabtree
>>> rooms = pa.table({"start": [900, 1100], "end": [1200, 1500]})
>>> pa.table(slabtree.stab(rooms, pa.table({"at": [1130, 1600]}), emit="count"))["count"].to_pylist()
[2, 0]
"""

from slabtree._engine import Result, __version__
from slabtree._jobs import InputWarning, cover, nearest, overlap, pair, replay, stab

__all__ = ["InputWarning", "Result", "__version__", "cover", "nearest", "overlap", "pair", "replay", "stab"]
