"""Write the simulated example `electric_cars`: python -m benchmarks.simulate_example"""

import numpy as np
import polars as pl

import sega

N_PEOPLE, N_TASKS, OPTIONS = 400, 10, ["A", "B", "none"]
# Of log(−price's coefficient), range and charging, which are independent normals.
MEANS, DEVIATIONS, CONSTANTS = [-2.1, 0.6, -0.25], [0.4, 0.3, 0.2], [0, 0, -3.0]
LEVELS = {"price": [20, 25, 30, 35, 40, 50], "range": [2, 3, 4, 5, 6], "charging": [1, 2, 4, 8]}


def main() -> None:
    random, shape = np.random.default_rng(0), (N_PEOPLE, N_TASKS, len(OPTIONS))
    tastes = random.normal(MEANS, DEVIATIONS, (N_PEOPLE, len(MEANS)))
    tastes[:, 0] = -np.exp(tastes[:, 0])
    attributes = {name: random.choice(levels, shape) * [1, 1, 0] for name, levels in LEVELS.items()}
    utility = np.einsum("kpto,pk->pto", list(attributes.values()), tastes) + CONSTANTS + random.gumbel(size=shape)
    person, task, option = np.indices(shape)
    columns = {"person": person + 1, "task": person * N_TASKS + task + 1, "option": np.array(OPTIONS)[option]}
    columns |= attributes | {"chosen": (utility == utility.max(axis=2, keepdims=True)).astype(int)}
    frame = pl.DataFrame({name: column.ravel() for name, column in columns.items()})
    frame.write_csv(sega.EXAMPLES["electric_cars"].path)


if __name__ == "__main__":
    main()
