"""This folder finds the attractor on which each cell of a map ends."""
