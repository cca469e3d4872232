"""`python -m sega_worker.warm_up`: compile the default kernels ahead of the first fit. Silent once they are cached."""

import logging

from sega.numerics.compiler import announcing_compilation
from sega.warm_up import warm_up
from sega_worker.logs import configure_logging

log = logging.getLogger("sega_worker.warm_up")


def compile_kernels() -> None:
    compiled = False

    def announce() -> None:
        nonlocal compiled
        if not compiled:
            log.info("Compiling the kernels for this machine. This happens once; until it is done, fits start slowly")
        compiled = True

    with announcing_compilation(announce):
        warm_up()
    if compiled:
        log.info("The kernels are compiled and cached")


if __name__ == "__main__":
    configure_logging()
    compile_kernels()
