"""This folder lists all attractors of a model by the global search, and keeps those lists."""
