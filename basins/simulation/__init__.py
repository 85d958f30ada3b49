"""This folder gives the trajectory of infinitely many neurons over time."""
