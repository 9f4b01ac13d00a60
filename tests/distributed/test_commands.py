"""What `qoreo keygen` and `qoreo agent` do with good and bad options."""

import socket
import stat

import pytest

from qoreo.wire.keys import create_keys, fresh_keys, read_authorized, read_keys


def test_keygen_makes_a_private_pair_once_and_lists_orchestrators(qoreo, tmp_path):
    made = qoreo("keygen", "keys")
    pair, other = read_keys(tmp_path / "keys"), fresh_keys().public
    assert made.stdout == f"{pair.public}\n"
    assert pair.secret not in made.stdout + made.stderr
    assert stat.S_IMODE((tmp_path / "keys" / "secret.key").stat().st_mode) == 0o600

    again = qoreo("keygen", "keys", "--allow", other, "--allow", other, "--json").json
    assert (again["public_key"], again["created"]) == (pair.public, False)
    assert read_authorized(tmp_path / "keys") == ({other: ""}, [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["keygen", "keys", "--allow", "short"], "not a public key"),
        (["agent", "--listen", "0.0.0.0:0"], "without keys listens on loopback only"),
        (["agent", "--listen", "7001"], "is not HOST:PORT"),
        (["agent", "--listen", "127.0.0.1:0", "--keys", "missing"], "qoreo keygen missing"),
        (["agent", "--listen", "127.0.0.1:0", "--ports", "9-3"], "not a range of ports"),
        (["agent", "--listen", "127.0.0.1:0", "--plugin", "lab"], "NAME=MODULE:FACTORY"),
        (["agent", "--listen", "127.0.0.1:0", "--memory", "nan"], "not a number from 0.25"),
        (["agent", "--listen", "127.0.0.1:0", "--memory", "0.01"], "not a number from 0.25"),
        (["agent", "--listen", "127.0.0.1:0", "--plugin", "builtin=lab:connect"], "another name"),
        (["keygen", "keys", "--operator", "ada"], "not a public key"),
        *(
            (["agent", "--listen", "127.0.0.1:0", *options.split()], words)
            for options, words in {
                "--node delft": "is not NAME=BACKEND",
                "--node delft=netqasm,port=1": "is not NAME=BACKEND",
                "--node delft=netqasm": "needs an address",
                "--node delft=netqasm,controller=8002": "is not HOST:PORT",
                "--node delft=builtin,controller=127.0.0.1:1": "only the back end `netqasm` uses",
                "--node delft=builtin,id=-1": "whole number",
                "--node delft=bultin": "did you mean `builtin`",
                "--node delft=builtin --node Delft=builtin": "declared twice",
                "--node a=netqasm,controller=localhost:1 --node b=netqasm,controller=127.0.0.1:1": "same controller",
                "--max-silence 0": "not a number from 2",
                "--metrics 9100": "is not HOST:PORT",
                "--metrics 127.0.0.1:70000": "is not HOST:PORT",
                "--metrics [::1::]:9100": "cannot serve --metrics on [::1::]:9100: it is not an IP address",
            }.items()
        ),
    ],
)
def test_bad_options_are_refused(qoreo, arguments, words):
    done = qoreo(*arguments)
    assert done.returncode == 2
    assert words in done.stderr


def test_a_port_in_use_is_named(qoreo, tmp_path):
    create_keys(tmp_path / "keys")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = qoreo("agent", "--listen", address, "--keys", "keys")
    assert done.returncode == 2
    assert f"cannot listen on {address}" in done.stderr


def test_a_metrics_port_in_use_is_named_before_anything_starts(qoreo):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = qoreo("agent", "--listen", "127.0.0.1:0", "--metrics", address)
    assert done.returncode == 2
    assert f"cannot serve --metrics on {address}: Address already in use" in done.stderr
    assert "listening" not in done.stderr
