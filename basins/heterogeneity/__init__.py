"""This folder holds the densities of the fixed inputs of neurons, and the poles that stand for them."""
