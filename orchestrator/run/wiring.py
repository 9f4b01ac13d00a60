"""Which end of each link dials, and at what address it finds the other."""

from collections.abc import Mapping

from orchestrator.run.sites import Site
from qoreo.protocol.addresses import is_loopback
from qoreo.protocol.messages import CONTROLLER, Connect, Offer, Peer, Ready


class Wiring:
    """The end that is harder to reach dials, so that a laptop behind NAT needs no open port."""

    def __init__(self, peers: Mapping[str, set[str]], sites: Mapping[str, Site], offers: Mapping[Site, Offer]) -> None:
        """`peers` and `sites` are by party."""
        self._peers, self._sites = peers, sites
        self._hosts = {site: offer.advertised or site.address.host for site, offer in offers.items() if site.address}

    def listens(self, party: str) -> bool:
        return any(self._dials(peer, party) for peer in self._peers[party])

    def connect(self, party: str, ready: Mapping[str, Ready]) -> Connect:
        return Connect(party, {name: self._peer(party, ready[name]) for name in self._peers[party]})

    def _peer(self, party: str, peer: Ready) -> Peer:
        if not self._dials(party, peer.party):
            return Peer(peer.key)
        site = self._sites[peer.party]
        return Peer(peer.key, None if site == self._sites[party] else self._hosts[site], peer.port)

    def _dials(self, party: str, peer: str) -> bool:
        return self._rank(party) < self._rank(peer)

    def _rank(self, party: str) -> tuple[bool, bool, bool, str]:
        host = self._hosts.get(self._sites[party])
        return host is not None, not is_loopback(host or ""), party == CONTROLLER, party
