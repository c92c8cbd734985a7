"""A sample exchange, and the members that the tests play on it."""

import contextlib
import json
import os
import socket
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
BERYL = os.environ.get("BERYL_BIN", str(HERE.parents[1] / "target/debug/beryl"))
# Only so that a broken build fails instead of hanging.
PATIENCE_S = 30

Fields = dict[int, str]


def parse(text: str, separator: str) -> Fields:
    return {int(tag): value for tag, _, value in (field.partition("=") for field in text.split(separator) if field)}


def has(message: Fields, pattern: str) -> bool:
    return parse(pattern, "|").items() <= message.items()


class Client:
    """A QuickFIX process, and all that it has sent and received."""

    def __init__(self, settings: Path, *options: str) -> None:
        command = [sys.executable, str(HERE / "initiator.py"), str(settings), *options]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.log: list[tuple[str, Fields]] = []
        self._claimed: set[int] = set()
        self._changed = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        for line in self.process.stdout or []:
            what, text = json.loads(line)
            with self._changed:
                self.log.append((what, parse(text, "\x01")))
                self._changed.notify_all()

    def _tell(self, request: object) -> None:
        print(json.dumps(request), file=self.process.stdin, flush=True)

    def send(self, fields: str, groups: dict[int, list[object]] | None = None) -> None:
        self._tell(parse(fields, "|") | (groups or {}))

    def skip_a_number(self) -> None:
        self._tell("skip")

    def wait(self, what: str, pattern: str = "") -> Fields:
        """The first such entry of the log that no earlier call has returned."""

        def matches() -> list[int]:
            found = (at for at, (kind, message) in enumerate(self.log) if kind == what and has(message, pattern))
            return [at for at in found if at not in self._claimed]

        with self._changed:
            found = self._changed.wait_for(matches, PATIENCE_S)
        assert found, f"no {what} {pattern} in\n" + "\n".join(map(str, self.log))
        self._claimed.add(found[0])
        return self.log[found[0]][1]

    def expect(self, pattern: str) -> Fields:
        return self.wait("in", pattern)

    def received(self, pattern: str = "") -> list[Fields]:
        return [message for what, message in self.log if what == "in" and has(message, pattern)]

    def rejects(self) -> list[tuple[str, Fields]]:
        """Session and business rejects, in either direction, that no test has waited for."""
        unclaimed = (entry for at, entry in enumerate(self.log) if at not in self._claimed)
        return [(what, message) for what, message in unclaimed if message.get(35) in ("3", "j")]

    def log_out(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        assert self.process.wait(PATIENCE_S) == 0
        self._reader.join()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self._reader.join()


class Quoter:
    """MM1's full MEI port."""

    def __init__(self, settings: Path) -> None:
        own = dict(line.split("=") for line in settings.read_text().splitlines())
        host, port = own["Address"].split(":")
        self._socket = socket.create_connection((host, int(port)), PATIENCE_S)
        self._input = self._socket.makefile("rb")
        self._sending = threading.Lock()
        self._closed = threading.Event()
        self._send(f"L{'1.1':5}{own['Username']:5}{own['ComputerID']:8}{'MEI2.3':8}".encode() + bytes(9))
        assert self._packet()[:2] == b"R "
        threading.Thread(target=self._beat, daemon=True).start()

    def _send(self, packet: bytes) -> None:
        with self._sending:
            self._socket.sendall(struct.pack("<H", len(packet)) + packet)

    def _beat(self) -> None:
        with contextlib.suppress(OSError):
            while not self._closed.wait(0.25):
                self._send(b"1")

    def _packet(self) -> bytes:
        return self._input.read(*struct.unpack("<H", self._input.read(2)))

    def _message(self, code: bytes) -> bytes:
        while True:
            packet = self._packet()
            message = packet[9:] if packet[:1] == b"S" else packet[1:]
            if message[:2] == code:
                return message

    def offer(self, product: int, cents: int, size: int) -> None:
        self._send(b"Uqq" + struct.pack("<I4sQB32xIBIIc2x", 1, b"MM1 ", 0, 1, product, 0, cents * 100, size, b"A"))
        response = self._message(b"QR")
        assert response[10:13] == b" \x01\x00", response

    def execution(self) -> tuple[int, bytes, int]:
        """Its price in $0.0001, side and size."""
        return struct.unpack_from("<IcI", self._message(b"EN"), 42)

    def close(self) -> None:
        self._closed.set()
        self._input.close()
        self._socket.close()


class Exchange:
    """What `beryl init` writes, unchanged."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.clients: list[Client] = []
        self._endings: list[Callable[[], None]] = []
        subprocess.run([BERYL, "init", folder], check=True, stdout=subprocess.DEVNULL)
        self.start()

    def start(self) -> None:
        self.node = subprocess.Popen([BERYL, "node", self.folder], stdout=subprocess.PIPE, text=True)
        assert self.node.stdout and "ready\n" in self.node.stdout

    def kill(self) -> None:
        self.node.kill()
        self.node.wait()

    def ctl(self, *lines: str) -> None:
        subprocess.run([BERYL, "ctl", self.folder, *lines], check=True, timeout=PATIENCE_S)

    def wait_for_journal(self, text: str, times: int) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while subprocess.check_output([BERYL, "journal", "cat", self.folder], text=True).count(text) < times:
            assert time.monotonic() < deadline, f"{text} was not journaled"
            time.sleep(0.1)

    def connect(self, settings: str, *options: str) -> Client:
        client = Client(self.folder / "clients" / settings, *options)
        self.clients.append(client)
        self._endings.append(client.kill)
        return client

    def log_on(self, settings: str, *options: str) -> Client:
        client = self.connect(settings, *options)
        client.wait("logon")
        return client

    def quoter(self) -> Quoter:
        quoter = Quoter(self.folder / "clients/sesm/MM1.conf")
        self._endings.append(quoter.close)
        return quoter

    def close(self) -> None:
        for end in self._endings:
            end()
        self.kill()
