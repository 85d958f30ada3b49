"""This folder declares a map's variables, and writes, reads and exports them."""
