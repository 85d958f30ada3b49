"""This folder finds the edge state: what attracts the runs on the boundary between two basins."""
