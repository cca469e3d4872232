"""Fits through the real API, broker and worker."""

import json

import pytest

from tests.service.harness import expect, wait_for
from tests.service.samples import ENDLESS, PROBIT, QUICK, assert_whole, iterations, unbroken


def test_a_fit_has_the_librarys_digits(probit_fit):
    assert (probit_fit["state"], probit_fit["error"], probit_fit["attempts"]) == ("succeeded", None, 1)
    assert probit_fit["result"] == unbroken(PROBIT)
    assert probit_fit["created_at"] <= probit_fit["started_at"] <= probit_fit["finished_at"]


def test_a_late_viewer_sees_the_whole_path_and_can_continue_from_any_event(server, probit_fit):
    events = list(server.events(probit_fit["id"]))
    assert_whole(events, probit_fit["result"])
    for seen in (0, 5, len(events) - 2):
        assert list(server.events(probit_fit["id"], events[seen]["id"])) == events[seen + 1 :]


def test_check_names_the_parameters_and_queues_nothing(server, travel, probit_fit):
    before = expect(200, server.api.get("/fits"))["total"]
    checked = expect(200, server.api.post("/fits/check", json={"dataset_id": travel, "spec": PROBIT}))
    assert checked["n_units"] == 210
    assert checked["parameters"] == [parameter["name"] for parameter in probit_fit["result"]["parameters"]]
    assert expect(200, server.api.get("/fits"))["total"] == before


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"formula": "choice ~ prize"}, "formula", "prize"),
        ({"formula": "choice ~ I(open('x'))"}, "formula", "open"),
        ({"clusters": "traveller"}, "clusters", "'cluster'"),
        ({"group": "traveller"}, "group", "alone changes nothing"),
        ({"tolerance": "\ud800"}, "tolerance", "cannot be"),
    ],
)
def test_a_bad_specification_is_refused_before_queueing(server, travel, change, field, words):
    before = expect(200, server.api.get("/fits"))["total"]
    body = json.dumps({"dataset_id": travel, "spec": PROBIT | change})
    answer = server.api.post("/fits", content=body, headers={"Content-Type": "application/json"})
    error = expect(422, answer)["error"]
    assert error["field"] == field and words in error["message"]
    assert expect(200, server.api.get("/fits"))["total"] == before


def test_a_fit_that_needs_too_much_memory_is_refused(server, tmp_path):
    rows = (f"{row % 7 * (row % 3)},{row % 1500}\n" for row in range(6000))
    (tmp_path / "wide.csv").write_text("y,shop\n" + "".join(rows).replace("0,", "9,"))
    body = {"dataset_id": server.upload(tmp_path / "wide.csv"), "spec": {"model": "tobit", "formula": "y ~ C(shop)"}}
    error = expect(422, server.api.post("/fits", json=body))["error"]
    assert error["code"] == "not_enough_memory" and "SEGA_MAX_FIT_MEMORY" in error["message"]


@pytest.mark.parametrize(
    ("verb", "path", "body", "status", "code"),
    [
        ("GET", "/fits/0123456789abcdef", None, 404, "not_found"),
        ("GET", "/fits/%00/events", None, 404, "not_found"),
        ("GET", "/nowhere", None, 404, "not_found"),
        ("PUT", "/fits", None, 405, "method_not_allowed"),
        ("GET", "/fits?limit=100000", None, 422, "bad_request"),
        ("POST", "/fits", [], 422, "bad_request"),
        ("POST", "/fits", {"spec": PROBIT}, 422, "bad_request"),
        ("POST", "/fits", {"dataset_id": "gone", "spec": PROBIT}, 404, "not_found"),
        ("POST", "/fits", {"dataset_id": "x", "spec": PROBIT, "nme": "x"}, 422, "unknown_key"),
        ("POST", "/fits", {"dataset_id": "x" * 2**20}, 413, "request_too_large"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors_have_one_shape(server, verb, path, body, status, code):
    answer = expect(status, server.api.request(verb, path, json=body))
    assert list(answer) == ["error"] and list(answer["error"]) == ["code", "message", "field"]
    assert answer["error"]["code"] == code


def test_queue_positions_cancelling_and_deleting(server, travel):
    running = server.start_fit(travel, ENDLESS)
    events = server.events(running)
    first = next(event for event in events if event["event"] == "progress")
    dropped, deleted, kept = (server.start_fit(travel, QUICK) for _ in range(3))
    assert [server.fit(fit)["queue_position"] for fit in (running, dropped, deleted, kept)] == [None, 1, 2, 3]
    expect(409, server.api.get(f"/fits/{running}/downloads/table.csv"))

    assert expect(202, server.api.post(f"/fits/{dropped}/cancel"))["state"] == "cancelled"
    assert server.api.delete(f"/fits/{deleted}").status_code == 204
    assert server.fit(kept)["queue_position"] == 1
    assert expect(202, server.api.post(f"/fits/{running}/cancel"))["state"] == "cancelled"
    assert list(events)[-1]["data"] == {"state": "cancelled"}

    # There is one worker, so this ends only if the cancelled fit has really stopped.
    assert server.wait(kept)["state"] == "succeeded"
    assert expect(202, server.api.post(f"/fits/{kept}/cancel"))["state"] == "succeeded"
    assert (server.fit(dropped)["attempts"], server.fit(running)["result"]) == (0, None)
    assert iterations(server.events(running))[0] == first["data"]["iteration"]
    wait_for(lambda: not any(server.process.folder.glob("data/storage/checkpoints/*")), "checkpoints to go")


def test_lists_are_paged_newest_first_and_names_stay_text(server):
    dataset = server.example("travel_mode")
    fits = [server.wait(server.start_fit(dataset, QUICK))["id"] for _ in range(3)]
    name = "<b>Robert'); DROP TABLE fits;--"
    assert expect(200, server.api.patch(f"/fits/{fits[1]}", json={"name": name + "\n"}))["name"] == name
    page = expect(200, server.api.get("/fits", params={"dataset_id": dataset, "limit": 2, "offset": 1}))
    assert (page["total"], [item["id"] for item in page["items"]]) == (3, [fits[1], fits[0]])
    entry = page["items"][0]
    assert (entry["name"], entry["converged"], entry["loglik"]) == (name, True, unbroken(QUICK)["loglik"])
    assert "result" not in entry
