"""This folder finds the current of least energy that takes a model to another attractor."""
