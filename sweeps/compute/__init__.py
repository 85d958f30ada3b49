"""Compute a map, chunk by chunk, on a dask cluster."""
