import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from calc.core.errors import BadInput
from config.fields import is_loopback
from gasledger.daemon.daemon import Daemon
from gasledger.web.tokens import Tokens
from tests.support.commands import gasledger

OPEN_PLANT = '[plant]\nname = "Yard"\ntimezone = "UTC"\n[http]\nlisten = "0.0.0.0:8470"\n'


def test_check_refuses_an_open_address_unless_a_token_is_valid(tmp_path):
    (plant := tmp_path / "plant.toml").write_text(OPEN_PLANT)
    assert "gasledger token create" in gasledger("check", plant, status=2).stderr
    secret = gasledger("token", "create", plant, "Lab", "--role", "operator").stdout.strip()
    gasledger("check", plant)
    (listed,) = json.loads(gasledger("token", "list", plant, "--format", "json").stdout)
    assert (listed["holder"], listed["role"]) == ("Lab", "operator")
    assert Tokens(tmp_path / "data").find(secret).id == listed["id"]
    assert not any(secret[-30:] in path.read_text() for path in (tmp_path / "data").iterdir())
    assert "will not start again" in gasledger("token", "revoke", plant, listed["id"]).stderr
    with pytest.raises(BadInput, match="no token exists"), Daemon(plant):
        pass


def test_tokens_made_at_once_are_all_kept_and_revoking_takes_only_the_holders(tmp_path):
    tokens = Tokens(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        secrets = list(pool.map(lambda n: tokens.create(f"Shift {n % 2}", "viewer"), range(8)))
    assert len(tokens.revoke("Shift 0")) == 4
    assert [bool(tokens.find(secret)) for secret in secrets] == [False, True] * 4
    with pytest.raises(BadInput, match="Did you mean 'Shift 1'"):
        tokens.revoke("Shift 0")


@pytest.mark.parametrize("holder", ["", " ", "two\nlines", "x" * 101, "\udcff"])
def test_a_holder_is_one_line_of_text(tmp_path, holder):
    with pytest.raises(BadInput, match="one line"):
        Tokens(tmp_path).create(holder, "viewer")


def test_only_what_is_sure_to_be_loopback_counts_as_it():
    assert all(map(is_loopback, ["127.0.0.1", "127.8.0.1", "::1", "LocalHost"]))
    assert not any(map(is_loopback, ["0.0.0.0", "::", "0", "192.0.2.1", "127.example", "localhost.example"]))
