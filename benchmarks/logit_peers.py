"""Fit a mixed logit with xlogit or jaxlogit, in an environment that has them, and print the answer as JSON.

    python logit_peers.py PACKAGE DRAWS LONG.csv

The file has the columns id, case, alt and choice. Every other one gets an independent normal coefficient.
"""

import json
import sys

import numpy as np


def main(package: str, draws: int, path: str) -> None:
    table = np.genfromtxt(path, delimiter=",", names=True)
    terms = [name for name in table.dtype.names or () if name not in ("id", "case", "alt", "choice")]
    columns = np.column_stack([table[name] for name in terms])
    person, case, alternative, chosen = (table[name].astype(int) for name in ("id", "case", "alt", "choice"))
    arguments = columns, chosen, terms, alternative, case, dict.fromkeys(terms, "n")
    if package == "xlogit":
        from xlogit import MixedLogit

        model = MixedLogit()
        model.fit(*arguments, panels=person, n_draws=draws, verbose=0)
        deviations = model.coeff_[len(terms) :]
    else:
        from jaxlogit.mixed_logit import ConfigData, MixedLogit

        model = MixedLogit()
        model.fit(*arguments, ConfigData(panels=person, n_draws=draws), verbose=0)
        deviations = np.logaddexp(0, model.coeff_[len(terms) :])  # it reports them before their softplus
    names = [*terms, *(f"Omega[{term},{term}]" for term in terms)]
    estimates = dict(zip(names, np.append(model.coeff_[: len(terms)], deviations**2).tolist(), strict=True))
    print(json.dumps({"estimates": estimates, "loglik": float(model.loglikelihood)}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3])
