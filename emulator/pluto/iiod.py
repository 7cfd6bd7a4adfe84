"""The server side of one connection in iiod's text protocol, as libiio 0.x uses it.

A command is one line of words. Most replies begin with a line that contains a length, or a negative
errno.
"""

import errno
from collections.abc import Callable
from io import BufferedIOBase

from emulator.pluto.board import Board, Buffer
from emulator.pluto.converters import ADC, DAC
from emulator.pluto.transceiver import Refusal, within

COMMANDS = frozenset(
    {"PRINT", "VERSION", "TIMEOUT", "GETTRIG", "READ", "WRITE", "SET"}
    | {"OPEN", "CLOSE", "READBUF", "WRITEBUF"}
)
# A real Pluto does not have these attributes, so using them adds no USB delay.
_OUR_CLOCK = {"lock_step_time", "lock_step_time_waits"}
MAX_LINE_BYTES = 1024
MAX_VALUE_BYTES = 2**16


class Session:
    """Answers the iiod commands of one client.

    `before` is a callback that gets each command's name first. It may delay or refuse the command.
    """

    def __init__(
        self,
        board: Board,
        incoming: BufferedIOBase,
        send: Callable[[bytes], object],
        before: Callable[[str], None],
    ) -> None:
        self._board = board
        self._incoming = incoming
        self._send = send
        self._before = before

    def serve(self) -> None:
        """Answer commands until the client disconnects, or the connection becomes unusable.

        It becomes unusable if the client sends data that the server cannot skip to reach the next
        command.
        """
        try:
            while (line := self._incoming.readline(MAX_LINE_BYTES)).endswith(b"\n"):
                if words := line.decode("ascii", errors="replace").split():
                    self._send(self._reply(words[0].upper(), words[1:]))
        except (EOFError, OSError):
            pass
        finally:
            self._board.release(self)

    def _reply(self, command: str, words: list[str]) -> bytes:
        try:
            if command == "EXIT":
                raise EOFError
            value = self._payload(int(words.pop()), MAX_VALUE_BYTES) if command == "WRITE" else b""
            self._before(command)
            if _OUR_CLOCK.isdisjoint(words):
                self._board.cross_usb(round_trips=1)
            return self._execute(command, words, value)
        except Refusal as refusal:
            return _number(-refusal.code)
        except (ValueError, IndexError, OverflowError):
            return _number(-errno.EINVAL)

    def _execute(self, command: str, words: list[str], value: bytes) -> bytes:
        board = self._board
        match command, words:
            case "READBUF", [device, size]:
                return self._read_buffer(device, int(size))
            case "WRITE", [device, *path]:
                board.write(board.device(device).find(path), value.rstrip(b"\0").decode().strip())
                return _number(len(value))
            case "READ", [device, *path]:
                return _sized(f"{board.device(device).find(path).read()}\0".encode())
            case "WRITEBUF", [device, size]:
                return self._write_buffer(device, int(size))
            case "OPEN", [device, samples, mask] | [device, samples, mask, "CYCLIC"]:
                buffer = Buffer(self, int(mask, 16), int(samples), cyclic=len(words) == 4)
                board.open(board.device(device), buffer)
            case "CLOSE", [device]:
                board.owned(board.device(device), self)
                board.release(self, board.device(device))
            case "SET", [device, "BUFFERS_COUNT", blocks]:
                board.set_kernel_blocks(board.device(device), int(blocks))
            case "TIMEOUT", [milliseconds]:
                within(int(milliseconds), 0, 2**32)
            case "PRINT", []:
                return _sized(board.description)
            case "VERSION", []:
                return b"0.25.virtual\n"
            case "GETTRIG", [_]:
                raise Refusal(errno.ENOENT)
            case _:
                raise Refusal
        return _number(0)

    def _read_buffer(self, device: str, size: int) -> bytes:
        buffer = self._buffer(device, ADC, size)
        codes = self._board.receive(buffer)[:size]
        self._board.cross_usb(size=size)  # iiod sends a block only once it is full.
        return b"%d\n%08x\n%b" % (size, buffer.mask, codes)

    def _write_buffer(self, device: str, size: int) -> bytes:
        buffer = self._buffer(device, DAC, size)
        self._send(_number(0))
        codes = self._payload(size, buffer.size)
        self._board.cross_usb(round_trips=1, size=size)
        self._board.transmit(buffer, codes)
        return _number(size)

    def _buffer(self, name: str, expected: str, size: int) -> Buffer:
        device = self._board.device(name)
        buffer = self._board.owned(device, self)
        if device.name != expected or not 0 < size <= buffer.size:
            raise Refusal
        return buffer

    def _payload(self, size: int, limit: int) -> bytes:
        if not 0 <= size <= limit or len(data := self._incoming.read(size)) < size:
            raise EOFError
        return data


def _number(value: int) -> bytes:
    return b"%d\n" % value


def _sized(data: bytes) -> bytes:
    return b"%d\n%b\n" % (len(data), data)
