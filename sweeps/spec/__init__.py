"""This folder reads and checks a spec."""
