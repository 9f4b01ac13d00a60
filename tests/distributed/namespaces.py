"""Hosts as network namespaces, joined by veth pairs to a bridge in a namespace of its own.

Nothing is added to the machine's own network, and no packet can leave these namespaces.
"""

import os
import secrets
import shutil
import subprocess
from contextlib import contextmanager

import pytest

ADDRESSES = {"laptop": "10.77.0.1", "lab1": "10.77.0.11", "lab2": "10.77.0.12", "lab3": "10.77.0.13"}


def _run(*command, text=None):
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


class Hosts:
    def __init__(self):
        self._tag = f"qoreo-{secrets.token_hex(3)}"

    def namespace(self, host):
        return f"{self._tag}-{host}"

    def prefix(self, host):
        return "ip", "netns", "exec", self.namespace(host)

    @contextmanager
    def filtering(self, host, incoming, outgoing=""):
        """Applies nftables rules to a host's traffic with the others."""
        chains = [("input", 'iif "lo" accept', incoming), ("output", 'oif "lo" accept', outgoing)]
        body = "".join(
            f"chain {hook} {{\ntype filter hook {hook} priority 0;\n{own}\n{rules}\n}}\n" for hook, own, rules in chains
        )
        _run(*self.prefix(host), "nft", "-f", "-", text=f"table inet fault {{\n{body}}}\n")
        try:
            yield lambda: _run(*self.prefix(host), "nft", "list", "table", "inet", "fault")
        finally:
            _run(*self.prefix(host), "nft", "delete", "table", "inet", "fault")

    @contextmanager
    def unplugged(self, host):
        _run("ip", "-n", self.namespace(host), "link", "set", "eth0", "down")
        try:
            yield
        finally:
            _run("ip", "-n", self.namespace(host), "link", "set", "eth0", "up")

    def join(self, host, address):
        switch, own = self.namespace("switch"), self.namespace(host)
        _run("ip", "netns", "add", own)
        _run("ip", "-n", switch, "link", "add", host, "type", "veth", "peer", "name", "eth0", "netns", own)
        _run("ip", "-n", switch, "link", "set", host, "master", "switch", "up")
        _run(
            "ip",
            "-n",
            own,
            "-batch",
            "-",
            text=f"address add {address}/24 dev eth0\nlink set eth0 up\nlink set lo up\n",
        )


@contextmanager
def hosts():
    if os.geteuid() != 0 or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("network namespaces need root, iproute2 and nftables")
    made = Hosts()
    switch = made.namespace("switch")
    if (refusal := subprocess.run(["ip", "netns", "add", switch], capture_output=True, text=True)).returncode:
        pytest.skip(f"this machine allows no network namespaces: {refusal.stderr.strip()}")
    try:
        _run("ip", "-n", switch, "-batch", "-", text="link add switch type bridge\nlink set switch up\n")
        for host, address in ADDRESSES.items():
            made.join(host, address)
        yield made
    finally:
        for host in ("switch", *ADDRESSES):
            subprocess.run(["ip", "netns", "delete", made.namespace(host)], capture_output=True)
