"""This folder turns measured or arbitrary voltages into a distribution."""
