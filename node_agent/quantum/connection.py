"""A NetQASM SDK connection that reaches no controller: it only builds messages."""

import hashlib
from collections.abc import Iterable
from typing import Any

from netqasm.sdk.build_types import GenericHardwareConfig
from netqasm.sdk.connection import BaseNetQASMConnection, DebugNetworkInfo
from netqasm.sdk.epr_socket import EPRSocket
from netqasm.sdk.futures import Array
from netqasm.sdk.memmgr import MemoryManager
from netqasm.sdk.shared_memory import SharedMemory

from qoreo.physics.netqasm import MOST_QUBITS

APP_ID = 0
# With one qubit the SDK emits no wait for a pair.
_FEWEST_QUBITS = 2
LASTING_ARRAYS = 2**16  # the first address of those that later subroutines read; a subroutine's own stay below it


class _Memory(MemoryManager):  # type: ignore[misc]
    """The SDK takes no address for a pair's qubit or results, and its search for a free qubit is quadratic."""

    next_qubit = 0
    next_array: int | None = None

    def get_new_qubit_address(self) -> int:
        return self.next_qubit

    def get_new_array_address(self) -> int:
        address, self.next_array = self.next_array, None
        return address or int(super().get_new_array_address())

    def add_array_to_return(self, array: Array) -> None:
        """The SDK declares these at the start of the subroutine, when a lasting one may still be in use."""
        if array.address < LASTING_ARRAYS:
            super().add_array_to_return(array)


class _NamedById(DebugNetworkInfo):  # type: ignore[misc]
    @classmethod
    def get_node_id_for_app(cls, app_name: str) -> int:
        return int(app_name)


class OfflineConnection(BaseNetQASMConnection):  # type: ignore[misc]
    """Use one per subroutine: the SDK's array addresses, labels and registers are never given back."""

    def __init__(self) -> None:
        self.messages: list[bytes] = []
        hardware = GenericHardwareConfig(_FEWEST_QUBITS)
        super().__init__("qoreo", hardware_config=hardware, return_arrays=False, _init_app=False)
        self.memory = self.builder._mem_mgr = _Memory()

    @property
    def shared_memory(self) -> SharedMemory:
        return SharedMemory()

    def _get_new_app_id(self, app_id: int | None) -> int:
        # The SDK's would take the next one from a table that outlives the connection.
        return APP_ID

    def _get_network_info(self) -> type[_NamedById]:
        return _NamedById

    def _commit_serialized_message(self, raw_msg: bytes, block: bool = True, callback: Any = None) -> None:
        self.messages.append(raw_msg)


def socket_mask_of(run: str) -> int:
    """31 bits that all actors of a run agree on, and which no other run is likely to have.

    SimulaQron keeps a half that nobody received, and hands it to the next receiver on a socket of that id. Every later
    pair is then one behind its partner, and nothing fails.
    """
    return int.from_bytes(hashlib.sha256(run.encode()).digest()[:4]) >> 1


def epr_socket(peer_id: int, mask: int, own_id: int = 0) -> EPRSocket:
    """The socket to a peer. Only opening it needs `own_id`."""
    return EPRSocket(str(peer_id), epr_socket_id=peer_id ^ mask, remote_epr_socket_id=own_id ^ mask)


def setup_messages(own_id: int, peer_ids: Iterable[int], qubits: int, socket_mask: int = 0) -> list[bytes]:
    """The messages that register an actor's application, and open its EPR sockets."""
    connection = OfflineConnection()
    connection._init_new_app(min(max(qubits, _FEWEST_QUBITS), MOST_QUBITS))
    connection._setup_epr_sockets([epr_socket(peer_id, socket_mask, own_id) for peer_id in peer_ids])
    return connection.messages
