#!/usr/bin/env python3
"""Run `basins slurm`, which takes the same arguments."""

import sys

from sweeps.cli.process import main

if __name__ == "__main__":
    main(["slurm", *sys.argv[1:]])
