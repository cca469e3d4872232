import json
import signal
from functools import partial

import pytest
import redis

from sega.experiments.journal import Header, Journal
from sega.experiments.runner import run_locally, run_study
from sega.experiments.study import Job, Record, Study, replicate
from sega.experiments.summary import summarise
from sega_backend.cli import run
from sega_worker.broker import STUDY_QUEUE
from tests.service.harness import PATIENCE, redis_server, sega_process, wait_for

STUDY = Study.of("probit-2", 300)


def command(path, replications, *more):
    return ["study", "probit-2", str(path), "--size", "300", "--replications", str(replications), *more]


def digits(records):
    return {record.job: (record.estimates, record.se) for record in records}


def saved(path):
    return Journal.read(path).records.values()


def expected(replications, method="exact"):
    return digits(replicate(STUDY, Job(replication, method)) for replication in range(replications))


def test_the_summary_counts_every_kind_of_fit(tmp_path):
    fits = [
        {"converged": True, "estimates": (1.1,), "se": (0.1,), "seconds": 1},
        {"converged": True, "estimates": (0.7,), "se": (0.1,), "seconds": 2},
        {"converged": True, "estimates": (1.0,), "se": (None,), "seconds": 3, "warnings": ("boundary",)},
        {"converged": False, "estimates": (3.0,), "se": (None,), "seconds": 40},
        {"error": "Nobody chose a2."},
    ]
    records = [Record(replication=index, method="sega", mc_se=(None,), **fit) for index, fit in enumerate(fits)]
    header = Header(format=1, version="0", study=STUDY, truth={"b": 1})
    [found] = summarise(Journal(tmp_path, header, {record.job: record for record in records}), ["sega"], 5).methods
    assert (found.replications, found.n_refused, found.n_not_converged, found.n_boundary) == (5, 1, 1, 1)
    assert (found.absolute_bias, found.rmse, found.seconds) == pytest.approx((0.45, (4.1 / 4) ** 0.5, 2.5))
    assert (found.parameters[0].coverage, found.parameters[0].n_intervals) == (0.5, 2)


def test_a_study_resumes_after_a_torn_line_and_fits_only_what_is_missing(tmp_path):
    path, asked = tmp_path / "study.jsonl", []

    def execute(study, jobs):
        asked.extend(jobs)
        return run_locally(1, study, jobs)

    run_study(STUDY, ["exact"], 3, path, partial(run_locally, 1))
    path.write_bytes(path.read_bytes()[:-20])
    run_study(STUDY, ["exact"], 4, path, execute)
    assert asked == [Job(2, "exact"), Job(3, "exact")]
    assert digits(saved(path)) == expected(4)


def test_the_same_data_leave_only_simulation_noise(tmp_path, capsys):
    methods = ["--method", "exact", "--method", "sml:draws=2"]
    assert run(command(tmp_path / "study.jsonl", 3, *methods, "--same-data", "--processes", "1", "--json")) == 0
    printed = capsys.readouterr()
    exact, simulated = (method["parameters"][0]["sd"] for method in json.loads(printed.out)["methods"])
    assert exact < 1e-12 < 1e-4 < simulated
    assert "6 of 6 fits done" in printed.err


def test_local_processes_give_the_same_digits(tmp_path):
    with sega_process(command("study.jsonl", 4, "--method", "exact", "--processes", "2"), tmp_path) as study:
        assert study.popen.wait(PATIENCE) == 0
    assert "Not converged" in study.log
    assert digits(saved(tmp_path / "study.jsonl")) == expected(4)


def test_ctrl_c_keeps_the_finished_fits(tmp_path):
    path = tmp_path / "study.jsonl"
    with sega_process(command(path, 10_000, "--method", "exact", "--processes", "1"), tmp_path) as study:
        wait_for(lambda: path.exists() and path.read_bytes().count(b"\n") > 2, "two fits")
        study.signal_all(signal.SIGINT)
        assert study.popen.wait(PATIENCE) == 130
    assert "run the same command to resume" in study.log
    assert "Traceback" not in study.log
    assert len(saved(path)) >= 2


def test_workers_run_a_study_and_lost_messages_are_sent_again(tmp_path):
    path = tmp_path / "study.jsonl"
    with redis_server(tmp_path / "redis") as broker, redis.Redis.from_url(broker.url) as client:
        env = {"SEGA_REDIS_URL": broker.url, "SEGA_LEASE_SECONDS": 1}
        with sega_process(command(path, 10, "--method", "exact"), tmp_path / "study", env) as study:
            study.wait_for_log("No worker has taken")
            assert client.delete(STUDY_QUEUE) == 1
            with sega_process(["worker"], tmp_path / "worker", env):
                assert study.popen.wait(PATIENCE) == 0
    assert digits(saved(path)) == expected(10)
    assert path.read_bytes().count(b"\n") == 11


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--seed", "1"], "holds another study"),
        (["--method", "quadrature"], "no method 'quadrature'"),
        (["--method", "mss:R=3"], "gibbs_steps"),
        (["--method", "sml:draws=many"], "'draws' cannot be"),
    ],
)
def test_bad_input_leaves_the_file_alone(tmp_path, capsys, more, words):
    path = tmp_path / "study.jsonl"
    Journal.open(path, STUDY, STUDY.simulation(0).truth)
    before = path.read_bytes()
    assert run(command(path, 1, "--processes", "1", *more)) == 2
    assert words in capsys.readouterr().err
    assert path.read_bytes() == before


@pytest.mark.parametrize("content", ["a,b\n1,2\n", "no line ends", '{"format": 2}\n'])
def test_another_kind_of_file_is_not_overwritten(tmp_path, capsys, content):
    (tmp_path / "data.csv").write_text(content)
    assert run(command(tmp_path / "data.csv", 1, "--processes", "1")) == 2
    assert "not a study file" in capsys.readouterr().err
    assert (tmp_path / "data.csv").read_text() == content
