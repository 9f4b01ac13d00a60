"""A TCP relay that holds back what passes in either direction: network delay on loopback, without root.

`python -m benchmarks.delay SECONDS FRONT BACK FIRST LAST` relays each of the ports FIRST to LAST from the address FRONT
to the same port of BACK. It prints a line once it listens, and ends when its standard input closes.
"""

import asyncio
import sys
from contextlib import closing, suppress
from functools import partial


async def _pump(source: asyncio.StreamReader, sink: asyncio.StreamWriter, delay: float) -> None:
    loop = asyncio.get_running_loop()
    held: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

    async def take() -> None:
        with suppress(ConnectionError):
            while data := await source.read(2**18):
                held.put_nowait((loop.time() + delay, data))
        held.put_nowait((loop.time() + delay, b""))

    async def give() -> None:
        with closing(sink):
            while True:
                due, data = await held.get()
                await asyncio.sleep(due - loop.time())
                if not data or sink.is_closing():
                    return
                sink.write(data)

    await asyncio.gather(take(), give())


async def _relay(
    delay: float, host: str, port: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with closing(writer), suppress(ConnectionError):
        back_reader, back_writer = await asyncio.open_connection(host, port)
        await asyncio.gather(_pump(reader, back_writer, delay), _pump(back_reader, writer, delay))


async def main(delay: float, front: str, back: str, ports: range) -> None:
    for port in ports:
        await asyncio.start_server(partial(_relay, delay, back, port), front, port)
    print("listening", flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(main(float(sys.argv[1]), sys.argv[2], sys.argv[3], range(int(sys.argv[4]), int(sys.argv[5]) + 1)))
