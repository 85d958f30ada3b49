"""This folder holds what users describe a system with, a `Circuit` or the paper's `Model`, and checks it."""
