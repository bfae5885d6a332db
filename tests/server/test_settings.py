import re
import socket
import subprocess
import sys
from dataclasses import fields

import pytest
from flask import Flask

from components.hosting import delivery
from epilexis import InputError
from epilexis.inputs import limits
from epilexis.server import serving, settings
from epilexis.server.settings import Settings
from solvers.model import limits as text_limits
from tests import servers
from tests.deployment.parts import COMPOSE

DOCS = (servers.ROOT / "docs/deployment.md").read_text(encoding="utf-8")


def test_by_default_only_this_machine_is_served():
    assert settings.read({"EPILEXIS_HOST": " ", "HOST": "0.0.0.0"}) == Settings()
    assert serving.gunicorn_options(Settings())["bind"] == "127.0.0.1:8050"


@pytest.mark.parametrize("typed", ["lab/models", "/lab/models", "/lab//models/"])
def test_a_prefix_needs_no_exact_slashes(typed):
    assert settings.read({"EPILEXIS_URL_PREFIX": typed}).url_prefix == "/lab/models/"


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("/user/a.b@example.org/proxy/8050/",) * 2,
        ("/user/a%40example.org/",) * 2,
        ("/user/a%20b%2Bc/",) * 2,
        ("/user/zoë/", "/user/zo%C3%AB/"),
    ],
)
def test_a_prefix_may_hold_a_user_s_name(typed, sent):
    prefix = settings.read({"EPILEXIS_URL_PREFIX": typed}).url_prefix
    server = Flask(__name__)
    server.add_url_rule("/here", "here", lambda: "found")
    delivery.mount(server, prefix)
    get = server.test_client().get
    assert get(f"{sent}here").text == get("/here").text == "found"
    assert get(sent.rstrip("/")).location == prefix == sent


@pytest.mark.parametrize("service", ["EPILEXIS", "EPILEXIS_REDIS", "EPILEXIS_CACHE", "EPILEXIS_A"])
def test_what_kubernetes_sets_for_a_service_is_no_setting(service):
    link = "tcp://127.0.0.1:80"
    injected = {"PORT": link, "SERVICE_HOST": "127.0.0.1", "PORT_80_TCP": link}
    injected |= {"SERVICE_PORT": "80", "SERVICE_PORT_HTTP": "80", "PORT_80_TCP_PORT": "80"}
    injected |= {"PORT_80_TCP_PROTO": "tcp", "PORT_80_TCP_ADDR": "127.0.0.1"}
    given = {f"{service}_{name}": text for name, text in injected.items()}
    assert settings.read(given | {"EPILEXIS_WORKERS": "3"}) == Settings(workers=3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("PORT", "http", "from 0 to 65535"),
        ("WORKERS", "0", "from 1 to 16"),
        ("CACHE_MB", "1G", "whole number"),
        ("URL_PREFIX", "https://example.org/models", "like /models/"),
        ("URL_PREFIX", "/a/../b", "like /models/"),
        ("URL_PREFIX", "/a/%2e%2E/b", "like /models/"),
        ("URL_PREFIX", "/100%/", "like /models/"),
        ("URL_PREFIX", '/a"b/', "like /models/"),
        ("REDIS_PORT", "6379", "Did you mean EPILEXIS_REDIS_URL"),
        ("REDIS_URL", "localhost:6379", "like redis://"),
        ("REDIS_URL", "redis://:secret@localhost:port", "like redis://"),
        ("REDIS_URL", "redis://:secret@localhost?socket_timeout=soon", "like redis://"),
        ("CACHE_DIR", __file__, "is a file"),
        ("PASWORD", "secret", "Did you mean EPILEXIS_PASSWORD"),
        ("password", "secret", "Did you mean EPILEXIS_PASSWORD"),
    ],
)
def test_a_bad_setting_is_named_but_no_secret_is(name, text, message):
    with pytest.raises(InputError, match=f"^EPILEXIS_{name}: .*{message}") as raised:
        settings.read({f"EPILEXIS_{name}": text})
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    ("command", "given", "message"),
    [
        (["gunicorn", "app:server"], {"EPILEXIS_WORKERS": "many"}, "EPILEXIS_WORKERS: must be"),
        (["epilexis", "serve"], {"EPILEXIS_WORKERS": "many"}, "EPILEXIS_WORKERS: must be"),
        (["epilexis", "serve"], {}, "is in use"),
    ],
)
def test_a_server_that_cannot_start_says_why_in_one_line(command, given, message):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        environment = servers.environment(EPILEXIS_PORT=taken.getsockname()[1], **given)
        options = {"cwd": servers.ROOT, "env": environment, "timeout": servers.PATIENCE}
        ended = subprocess.run([sys.executable, "-m", *command], capture_output=True, **options)
    (line,) = ended.stderr.decode().splitlines()
    assert ended.returncode == 2 and message in line


def test_compose_sets_only_settings_that_exist():
    given = COMPOSE["dashboard"]["environment"]
    assert {name.removeprefix("EPILEXIS_").lower() for name in given} <= vars(Settings()).keys()
    assert settings.read({name: text for name, text in given.items() if "$" not in text}).redis_url


def test_the_docs_list_every_setting_with_its_default():
    listed = re.findall(r"^\| `EPILEXIS_(\w+)` \| (?:`(.*?)`|none) \|", DOCS, re.MULTILINE)
    assert listed == [(each.name.upper(), str(each.default or "")) for each in fields(Settings)]


def test_the_docs_list_every_limit_with_its_value():
    rows = re.findall(r"\| ([\d,.e-]+) \| `(M\w+)` \|$", DOCS, re.MULTILINE)
    listed = {name: float(value.replace(",", "")) for value, name in rows}
    constants = vars(limits) | vars(text_limits)
    assert listed == {name: value for name, value in constants.items() if name.isupper()}
