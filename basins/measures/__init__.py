"""This folder computes measures: the numbers that describe a cell beside its label."""
