"""This folder finds the attractors of a circuit with a delay, whose states have pasts."""
