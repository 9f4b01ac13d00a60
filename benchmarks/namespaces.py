"""Hosts as network namespaces, joined by veth pairs to a bridge in a namespace of its own.

Nothing is added to the machine's own network, and no packet can leave these namespaces.
"""

import os
import secrets
import shutil
import subprocess
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager


class NoNamespacesError(Exception):
    """This machine or this user cannot make any."""


def _run(*command: str, text: str | None = None) -> str:
    # In a session of its own, so that Ctrl-C does not stop it half way.
    done = subprocess.run(command, input=text, capture_output=True, text=True, start_new_session=True)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


class Hosts:
    def __init__(self) -> None:
        self._tag = f"qoreo-{secrets.token_hex(3)}"

    def namespace(self, host: str) -> str:
        return f"{self._tag}-{host}"

    def prefix(self, host: str) -> tuple[str, ...]:
        return "ip", "netns", "exec", self.namespace(host)

    def pids(self, host: str) -> set[int]:
        """Every process on a host, whoever its parent is by now."""
        return set(map(int, _run("ip", "netns", "pids", self.namespace(host)).split()))

    @contextmanager
    def filtering(self, host: str, incoming: str, outgoing: str = "") -> Iterator[Callable[[], str]]:
        """Applies nftables rules to a host's traffic with the others."""
        chains = [("input", 'iif "lo" accept', incoming), ("output", 'oif "lo" accept', outgoing)]
        body = "".join(
            f"chain {hook} {{\ntype filter hook {hook} priority 0;\n{own}\n{rules}\n}}\n" for hook, own, rules in chains
        )
        table = f"fault_{secrets.token_hex(4)}"
        _run(*self.prefix(host), "nft", "-f", "-", text=f"table inet {table} {{\n{body}}}\n")
        try:
            yield lambda: _run(*self.prefix(host), "nft", "list", "table", "inet", table)
        finally:
            _run(*self.prefix(host), "nft", "delete", "table", "inet", table)

    @contextmanager
    def unplugged(self, host: str) -> Iterator[None]:
        """Unlike a filter, this leaves the host without a route."""
        _run("ip", "-n", self.namespace(host), "link", "set", "eth0", "down")
        try:
            yield
        finally:
            _run("ip", "-n", self.namespace(host), "link", "set", "eth0", "up")

    def join(self, host: str, address: str) -> None:
        switch, own = self.namespace("switch"), self.namespace(host)
        _run("ip", "netns", "add", own)
        _run("ip", "-n", switch, "link", "add", host, "type", "veth", "peer", "name", "eth0", "netns", own)
        _run("ip", "-n", switch, "link", "set", host, "master", "switch", "up")
        setup = f"address add {address}/24 dev eth0\nlink set eth0 up\nlink set lo up\n"
        _run("ip", "-n", own, "-batch", "-", text=setup)


@contextmanager
def hosts(addresses: Mapping[str, str]) -> Iterator[Hosts]:
    if os.geteuid() != 0 or not (shutil.which("ip") and shutil.which("nft")):
        raise NoNamespacesError("network namespaces need root, iproute2 and nftables")
    made = Hosts()
    switch = made.namespace("switch")
    try:
        if (refusal := subprocess.run(["ip", "netns", "add", switch], capture_output=True, text=True)).returncode:
            raise NoNamespacesError(f"this machine allows no network namespaces: {refusal.stderr.strip()}")
        _run("ip", "-n", switch, "-batch", "-", text="link add switch type bridge\nlink set switch up\n")
        for host, address in addresses.items():
            made.join(host, address)
        yield made
    finally:
        for host in ("switch", *addresses):
            subprocess.run(["ip", "netns", "delete", made.namespace(host)], capture_output=True, start_new_session=True)
