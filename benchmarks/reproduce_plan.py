"""Which studies reproduce the paper's tables, how many replications each gets, and what the paper reports."""

from sega.experiments.study import Study

AS_PUBLISHED = "sega-paper:iterations=20000,burn_in=19000"
POINT_ESTIMATE_ONLY = f"{AS_PUBLISHED},draws=2"
MSS = {draws: [f"mss:draws={draws},gibbs_steps={steps}" for steps in (1, 5, 10, 15, 20)] for draws in (10, 100)}
NOISE = [Study.of(design, 10_000, same_data=True) for design in ("probit-2", "probit-3")]

# (study, method, replications), the most important first
PLAN = [
    *((Study.of(design, 10_000), "sega", 1000) for design in ("probit-2", "probit-misspecified")),
    *((Study.of(design, 1_000), "sega", 1000) for design in ("probit-2", "probit-misspecified", "probit-6")),
    *((Study.of(design, 20_000), "sega", 1000) for design in ("probit-2", "probit-6")),
    *((Study.of(design, groups), "sega", 1000) for groups in (100, 1_000) for design in ("tobit-2", "tobit-8")),
    *((Study.of("probit-2", 1_000), method, 1000) for method in ("exact", "sml")),
    *((Study.of("probit-2", 20_000), method, 200) for method in ("exact", "sml")),
    *((study, method, 100) for study in NOISE for method in ("sml", "sega", *MSS[10])),
    *((study, method, 20) for study in NOISE for method in (POINT_ESTIMATE_ONLY, *MSS[100])),
    (Study.of("probit-6", 1_000), "sml", 100),
    (Study.of("probit-6", 20_000), "sml", 20),
    (Study.of("probit-2", 1_000), AS_PUBLISHED, 100),
    (Study.of("probit-6", 1_000), AS_PUBLISHED, 20),
    (Study.of("probit-2", 20_000), AS_PUBLISHED, 20),
    (Study.of("probit-6", 20_000), AS_PUBLISHED, 10),
    *((Study.of(design, 100), POINT_ESTIMATE_ONLY, 20) for design in ("tobit-2", "tobit-8")),
    *((Study.of(design, 1_000), POINT_ESTIMATE_ONLY, 5) for design in ("tobit-2", "tobit-8")),
]

# The paper's figures, each from 1,000 replications. Its tables misprint some sample sizes; these are its text's.
# (absolute bias, RMSE, minutes)
PAPER_PROBIT = {
    ("probit-2", 1_000): {"sega": (0.006, 0.062, 0.085), "sml": (0.003, 0.062, 0.028), "exact": (0.002, 0.062, 0.275)},
    ("probit-2", 20_000): {"sega": (0.001, 0.014, 0.552), "sml": (0.000, 0.014, 0.261), "exact": (0.000, 0.014, 7.485)},
    ("probit-6", 1_000): {"sega": (0.046, 0.191, 0.424), "sml": (0.008, 0.205, 2.175)},
    ("probit-6", 20_000): {"sega": (0.012, 0.047, 3.058), "sml": (0.010, 0.045, 22.821)},
}
COVERAGE_NAMES = ("Intercept[a1]", "Intercept[a2]", "log(price)", "Sigma[a1,a2]", "Sigma[a2,a2]")
PAPER_COVERAGE = {
    ("probit-2", 1_000): (0.94, 0.93, 0.95, 0.93, 0.91),
    ("probit-2", 10_000): (0.95, 0.94, 0.95, 0.95, 0.94),
    ("probit-misspecified", 1_000): (0.96, 0.94, 0.95, 0.95, 0.96),
    ("probit-misspecified", 10_000): (0.95, 0.94, 0.95, 0.93, 0.94),
}
# Coverage over parameters: (least, median, most)
PAPER_WIDE_COVERAGE = {("probit-6", 1_000): (0.83, 0.94, 0.99), ("probit-6", 20_000): (0.89, 0.94, 0.96)}
# (absolute bias, RMSE, then coverage: least, median, mean, most)
PAPER_TOBIT = {
    ("tobit-2", 100): (0.0038, 0.1106, 0.919, 0.942, 0.941, 0.955),
    ("tobit-2", 1_000): (0.0007, 0.0350, 0.931, 0.940, 0.943, 0.953),
    ("tobit-8", 100): (0.0037, 0.1114, 0.920, 0.946, 0.945, 0.964),
    ("tobit-8", 1_000): (0.0008, 0.0352, 0.918, 0.950, 0.947, 0.970),
}


def file_name(study: Study) -> str:
    return f"{study.design}-{study.size}{'-same-data' if study.same_data else ''}.jsonl"
