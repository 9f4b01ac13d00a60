"""Key folders as operators keep them, and addresses as they write them."""

import pytest

from qoreo.errors import UsageError
from qoreo.wire.addresses import is_loopback, parse_address
from qoreo.wire.keys import authorize, create_keys, fresh_keys, is_key, read_authorized, read_keys


def test_a_pair_is_read_back_and_never_replaced_or_shown(tmp_path):
    pair = create_keys(tmp_path)
    with pytest.raises(UsageError):
        create_keys(tmp_path)
    assert read_keys(tmp_path) == pair
    assert pair.secret not in repr(pair)


def test_a_secret_that_others_can_read_is_refused(tmp_path):
    create_keys(tmp_path)
    (tmp_path / "secret.key").chmod(0o640)
    with pytest.raises(UsageError, match="chmod 600"):
        read_keys(tmp_path)


def test_a_list_edited_by_hand_keeps_its_meaning(tmp_path):
    kept, withdrawn, added = (fresh_keys().public for _ in range(3))
    text = f"\ufeff# keys\r\n\r\n  {kept}  the laptop\r\n#{withdrawn}\r\n# {withdrawn}\r\n{withdrawn[:30]}"
    (tmp_path / "authorized_keys").write_text(text, encoding="utf-8")
    authorize(tmp_path, added)
    assert read_authorized(tmp_path) == ({kept: "the laptop", added: ""}, [6])
    authorize(tmp_path, kept, "Ada")
    assert read_authorized(tmp_path) == ({kept: "Ada", added: ""}, [6])
    assert (tmp_path / "authorized_keys").read_text().count(kept) == 1


@pytest.mark.parametrize("text", ["", "a" * 39, "a" * 41, "é" * 40, "%" * 40, "a" * 40 + "\n"])
def test_what_is_not_a_key(text):
    assert not is_key(text)


@pytest.mark.parametrize(
    ("text", "loopback"),
    [
        ("127.0.0.9:1", True),
        ("[::1]:7001", True),
        ("localhost:7001", True),
        ("localhost.example.org:1", False),
        ("0.0.0.0:0", False),
    ],
)
def test_an_address_prints_as_it_was_written(text, loopback):
    assert str(parse_address(text)) == text
    assert is_loopback(parse_address(text).host) == loopback


@pytest.mark.parametrize("text", ["lab", ":1", "lab:", "lab:70000", "lab:x", "tcp://lab:1", "a;b:1", "lab:1:2", "*:1"])
def test_what_is_not_an_address(text):
    with pytest.raises(ValueError, match="is not"):
        parse_address(text)


def test_a_pair_that_cannot_be_written_leaves_no_half(tmp_path):
    (tmp_path / "public.key").mkdir()
    with pytest.raises(UsageError, match="cannot write keys"):
        create_keys(tmp_path)
    (tmp_path / "public.key").rmdir()
    assert create_keys(tmp_path) == read_keys(tmp_path)
