"""This folder arranges a start and its resets and stimuli in the order in which a run meets them."""
