"""`python -m sega_worker NAME`: the worker that `sega serve` starts."""

import sys

from sega_worker.settings import load_settings
from sega_worker.worker import run_worker

if __name__ == "__main__":
    sys.exit(run_worker(load_settings(), sys.argv[1]))
