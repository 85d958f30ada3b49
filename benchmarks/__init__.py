"""Time qif-basins beside its peers. Run it with scripts/benchmark."""
