"""This folder draws maps, branches and trajectories, and the paper's panels."""
