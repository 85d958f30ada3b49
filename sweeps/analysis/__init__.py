"""This folder works out what follows from a map: thresholds, the weakest stimulus, statistics and replays."""
