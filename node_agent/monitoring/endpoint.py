"""Serves one page over HTTP, on the agent's event loop, at a bounded cost whatever its clients do.

The server in prometheus_client gives each connection a thread with no deadline, and prints tracebacks into the log.
"""

import asyncio
import re
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from http import HTTPStatus

MOST_CLIENTS = 32  # one more ends the oldest, so that idle connections keep no scraper out
CLIENT_SECONDS = 5.0
_LONGEST_REQUEST = 16 * 2**10
_REQUEST = re.compile(rb"([A-Z]+) ([^ ?]++)\S*+ HTTP/1\.[01]\r?\n")


@asynccontextmanager
async def serving(listening: socket.socket, page: Callable[[], bytes]) -> AsyncIterator[None]:
    clients: list[asyncio.Transport] = []
    with closing(await asyncio.get_running_loop().create_server(lambda: _Client(page, clients), sock=listening)):
        try:
            yield
        finally:
            while clients:
                clients.pop().abort()


class _Client(asyncio.Protocol):
    def __init__(self, page: Callable[[], bytes], clients: list[asyncio.Transport]) -> None:
        self._page, self._clients, self._request = page, clients, b""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._transport = transport
        self._deadline = asyncio.get_running_loop().call_later(CLIENT_SECONDS, transport.abort)
        self._clients.append(transport)
        if len(self._clients) > MOST_CLIENTS:
            self._clients.pop(0).abort()

    def connection_lost(self, error: Exception | None) -> None:
        self._deadline.cancel()
        if self._transport in self._clients:
            self._clients.remove(self._transport)

    def data_received(self, data: bytes) -> None:
        self._request += data
        if len(self._request) > _LONGEST_REQUEST:
            self._answer(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        elif b"\n\r\n" not in self._request and b"\n\n" not in self._request:
            return
        elif not (request := _REQUEST.match(self._request)):
            self._answer(HTTPStatus.BAD_REQUEST)
        elif request[1] not in (b"GET", b"HEAD"):
            self._answer(HTTPStatus.NOT_IMPLEMENTED)
        else:
            found = request[2] in (b"/metrics", b"/")
            self._answer(HTTPStatus.OK if found else HTTPStatus.NOT_FOUND, with_body=request[1] == b"GET")

    def _answer(self, status: HTTPStatus, with_body: bool = True) -> None:
        body = self._page() if status is HTTPStatus.OK else b"This port serves GET /metrics.\n"
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
            f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
        )
        self._transport.write(head.encode() + body * with_body)
        self._transport.close()
