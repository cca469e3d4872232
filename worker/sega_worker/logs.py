"""Log lines of the server and the workers: SEGA's own notes, and warnings from libraries."""

import logging


def configure_logging(**_: object) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("sega_worker", "sega_backend"):
        logging.getLogger(package).setLevel(logging.INFO)
