"""Public-domain and simulated data sets, each with a model to start from."""

from pathlib import Path
from typing import Any, NamedTuple


class Example(NamedTuple):
    title: str
    description: str
    credit: str
    path: Path
    spec: dict[str, Any]


EXAMPLES = {
    "travel_mode": Example(
        title="Travel mode choice",
        description=(
            "210 travellers in Australia choose air, train, bus or car. A multinomial probit on cost, waiting time "
            "and income, with one row for each traveller and mode."
        ),
        credit="Collected by Greene and Hensher (1997). Public domain, as distributed with statsmodels.",
        path=Path(__file__).with_name("travel_mode.csv"),
        spec={
            "model": "mnp",
            "formula": "choice ~ general_cost + wait | income",
            "case": "individual",
            "alternative": "mode",
            "alternatives": ["air", "train", "bus", "car"],
        },
    ),
    "rand_health": Example(
        title="Medical spending",
        description=(
            "5,912 people over up to five years, many of whom spend nothing. A Tobit for log(1 + spending) on the "
            "coinsurance rate and health, with a random intercept for each person."
        ),
        credit="Collected by the RAND Health Insurance Experiment. Public domain, as distributed with statsmodels.",
        path=Path(__file__).with_name("rand_health.csv"),
        spec={
            "model": "tobit",
            "formula": "log1p(spending) ~ coinsurance + diseases + female + age + year",
            "group": "person",
        },
    ),
    "electric_cars": Example(
        title="Electric cars (simulated)",
        description=(
            "400 simulated people each choose ten times between two cars and buying none. A mixed logit in which "
            "tastes for price, range and charging time vary between people."
        ),
        credit="Simulated by SEGA's benchmarks/simulate_example.py. No real person or car is behind it.",
        path=Path(__file__).with_name("electric_cars.csv"),
        spec={
            "model": "mnl",
            "formula": "chosen ~ price + range + charging",
            "case": "task",
            "alternative": "option",
            "alternatives": ["A", "B", "none"],
            "group": "person",
            "random": "price + range + charging",
            "random_covariance": "diagonal",
            "distributions": {"price": "-lognormal"},
        },
    ),
}
