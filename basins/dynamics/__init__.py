"""This folder holds what an integration takes and gives: a solver, batches of points, trapping regions and results."""
