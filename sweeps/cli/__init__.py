"""Provide the command `basins`."""
