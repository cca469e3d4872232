"""Host, Origin and token checks, against servers that these tests start on loopback."""

import httpx
import pytest

from tests.service.harness import PATIENCE, expect, serve

TOKEN = "a-token-for-this-test-only"


def code(status, response):
    return expect(status, response)["error"]["code"]


@pytest.mark.parametrize("host", ["other.example", "127.0.0.1.other.example:8000", "localhost.other.example", "[::1"])
def test_a_foreign_host_name_is_refused(server, host):
    for address in ("/fits", f"{server.url}/"):
        assert code(400, server.api.get(address, headers={"Host": host})) == "bad_host"


@pytest.mark.parametrize("host", ["localhost:9000", "127.0.0.1", "[::1]:8000"])
def test_loopback_names_are_served(server, host):
    expect(200, server.api.get("/fits", headers={"Host": host, "Origin": f"http://{host}"}))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_site_cannot_drive_the_server(server, headers):
    before = expect(200, server.api.get("/datasets"))["total"]
    assert code(403, server.api.post("/examples/travel_mode", headers=headers)) == "bad_origin"
    assert expect(200, server.api.get("/datasets"))["total"] == before


@pytest.mark.parametrize("address", ["/", "/docs", "/api/v1/fits", "/nowhere"])
def test_every_answer_carries_the_policy(server, address):
    headers = server.api.get(server.url + address).headers
    assert "default-src 'self'" in headers["content-security-policy"]
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert headers["x-content-type-options"] == "nosniff"


@pytest.mark.parametrize(
    ("headers", "address"),
    [
        ({"X-Forwarded-Proto": "https, http"}, "https://localhost"),
        ({"X-Forwarded-Proto": "https", "X-Forwarded-Host": "sega.example:8443"}, "https://sega.example:8443"),
        ({"Forwarded": 'for=unknown;proto=https;host="sega.example"'}, "https://sega.example"),
        ({"Referer": "https://localhost/fits/a"}, "https://localhost"),
        ({"Referer": "https://other.example/"}, "http://localhost"),
    ],
)
def test_the_curl_snippet_names_the_address_in_front_of_a_proxy(server, probit_fit, headers, address):
    answer = server.api.get(f"/fits/{probit_fit['id']}/reproduce", headers={"Host": "localhost", **headers})
    assert f"curl -sS {address}/api/v1/" in expect(200, answer)["curl"]


def test_a_token_guards_every_route_and_is_asked_for_once():
    env = {"SEGA_TOKEN": TOKEN, "SEGA_ALLOWED_HOSTS": "sega.example, lab.example:8443"}
    with serve(env=env) as server, httpx.Client(base_url=server.url, timeout=PATIENCE, trust_env=False) as visitor:
        routes = expect(200, visitor.get("/openapi.json"))["paths"]
        guarded = [(verb, path) for path in routes.keys() - {"/healthz", "/api/v1/session"} for verb in routes[path]]
        assert len(guarded) > 15
        assert {code(401, visitor.request(verb, path)) for verb, path in guarded} == {"token_required"}
        assert visitor.get("/").status_code == visitor.get("/healthz").status_code == 200
        session = expect(200, visitor.get("/api/v1/session"))
        assert session["token_required"] and not session["authenticated"]

        expect(401, visitor.get("/api/v1/fits", headers={"Authorization": "Bearer wrong"}))
        expect(401, visitor.post("/api/v1/session", json={"token": "wröng"}))
        cookie = visitor.post("/api/v1/session", json={"token": TOKEN}).headers["set-cookie"]
        assert "HttpOnly" in cookie and "SameSite=strict" in cookie and TOKEN not in cookie
        expect(200, visitor.get("/api/v1/fits"))
        expect(403, visitor.get("/api/v1/fits", headers={"Origin": "https://other.example"}))

        expect(200, server.api.get("/fits", headers={"Host": "sega.example", "Origin": "https://sega.example"}))
        expect(400, server.api.get("/fits", headers={"Host": "other.example"}))
        proxied = f"127.0.0.1:{server.port}"
        for status, host, origin, more in [
            (403, "sega.example:8000", "http://sega.example:8001", {}),
            (403, "sega.example:8000", "http://sega.example", {}),
            (403, "sega.example", "http://sega.example", {"X-Forwarded-Proto": "https"}),
            (200, "sega.example:443", "https://sega.example", {}),
            (200, proxied, "https://sega.example", {}),
            (403, proxied, "https://sega.example:8443", {}),
            (200, proxied, "https://sega.example:8443", {"X-Forwarded-Host": "sega.example:8443"}),
            (200, proxied, "https://sega.example:8443", {"Sec-Fetch-Site": "same-origin"}),
            (200, proxied, "https://lab.example:8443", {}),
            (403, proxied, "https://lab.example", {}),
        ]:
            answer = server.api.get("/fits", headers={"Host": host, "Origin": origin, **more})
            assert answer.status_code == status, (host, origin, more)
        assert TOKEN not in server.process.log
