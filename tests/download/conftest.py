import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from wattloom.data_catalog.download.client import Client, RetryLimits
from wattloom.data_catalog.download.service import COMED, NREL, URDB


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        self.server.requests.append((address.path, dict(parse_qsl(address.query))))
        self.server.script.pop(0)(self)

    def log_message(self, *_):
        pass


class StandIn(HTTPServer):
    """Answers each request with the next step of its script."""

    key = "made0up0key0for0tests"

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.script, self.requests = [], []

    def reply(self, body, status=200, headers=None):
        def send(handler):
            handler.send_response(status)
            for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
                handler.send_header(name, value)
            handler.end_headers()
            handler.wfile.write(body)

        self.script.append(send)

    def hang_up(self):
        self.script.append(lambda handler: None)

    def stay_silent(self):
        self.script.append(lambda handler: handler.rfile.read(1))


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """Points every service at the stand-in, and fails a test that looks up any other address."""
    stand_in = StandIn()
    for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(variable)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("NREL_API_EMAIL", raising=False)
    for service in (NREL, URDB, COMED):
        monkeypatch.setenv(service.url_variable, stand_in.url)
        if service.key_variable:
            monkeypatch.setenv(service.key_variable, stand_in.key)
    look_up = socket.getaddrinfo

    def only_the_stand_in(host, port, *args, **kwargs):
        if (host, port) != stand_in.server_address:
            pytest.fail(f"a test tried to reach {host}:{port}")
        return look_up(host, port, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", only_the_stand_in)
    thread = threading.Thread(target=stand_in.serve_forever, args=(0.005,))
    thread.start()
    yield stand_in
    stand_in.shutdown()
    thread.join()
    stand_in.server_close()


@pytest.fixture
def waits():
    return []


@pytest.fixture
def notices():
    return []


@pytest.fixture
def get(waits, notices):
    """Asks the stand-in as NREL, noting waits instead of sleeping."""

    def get(**patience):
        return Client(notices.append, RetryLimits(**patience), waits.append).get(NREL, "/data", {})

    return get
