from functools import partial
from pathlib import Path

from sega.experiments.runner import run_locally, run_study
from sega.experiments.study import Study

ROOT = Path(__file__).parents[2]


def test_the_validation_page_is_filled_from_the_fits_that_exist(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from reproduce_plan import file_name
    from reproduce_tables import TABLES, rewrite

    study = Study.of("probit-2", 1000)
    run_study(study, ["sega", "exact"], 2, tmp_path / file_name(study), partial(run_locally, 1))
    page = rewrite((ROOT / "docs" / "validation.md").read_text(encoding="utf-8"), tmp_path)
    assert page.count("| --- |\n") >= len(TABLES) == page.count("<!-- end -->")
    assert "| probit-2 | 1,000 | `exact` | 2 | 0 | 0 |" in page
    assert "| probit-2 | 1,000 | `sml` | not run |" in page
    assert rewrite(page, tmp_path) == page
