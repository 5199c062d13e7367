"""Rows that are read a chunk at a time, so that they are never held whole or widened to float64.

- `store.py`: where the rows lie, and the loop that runs reductions over them.
- `on_dask.py`: the same loop on a Dask cluster.
- `reductions.py`: what a pass computes. Each is written for one chunk, with a way to merge two results.
- `vectors.py` and `kernels.py`: the arithmetic on one chunk, dense or sparse.
"""
