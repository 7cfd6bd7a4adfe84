"""IIO devices, channels and attributes, and the XML that describes them to libiio."""

import errno
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

from emulator.pluto.transceiver import Refusal

# libiio validates the XML, and prints warnings if it has no DTD.
_ELEMENTS = {
    "context": ("(context-attribute | device)*", "name description"),
    "context-attribute": ("EMPTY", "name value"),
    "device": ("(channel | attribute | debug-attribute)*", "id name"),
    "channel": ("(scan-element?, attribute*)", "id type name"),
    "scan-element": ("EMPTY", "index format"),
    "attribute": ("EMPTY", "name filename"),
    "debug-attribute": ("EMPTY", "name"),
}


def _read_only(text: str) -> None:
    raise Refusal(errno.EACCES)


@dataclass(frozen=True)
class Attribute:
    read: Callable[[], object]
    write: Callable[[str], object] = _read_only
    shared: bool = False
    """Whether all channels of the same type and direction share one sysfs file."""
    waits: bool = False
    """Whether writing this attribute only makes the client wait for the emulator's clock.

    Such a write changes nothing on the board, and there is no limit to how long it takes.
    """


def stored(value: object, check: Callable[[str], object] = str, shared: bool = False) -> Attribute:
    """Create an attribute that stores the written value, and has no other effect."""
    cell = [value]
    return Attribute(lambda: cell[0], lambda text: cell.__setitem__(0, check(text)), shared)


def whole_part(text: str) -> int:
    """Parse a number as the kernel driver parses a sample rate, and return its whole part.

    The number may have decimals, but no exponent.

    >>> whole_part("1000000.0")
    1000000
    """
    if not re.fullmatch(r"\+?\d+(\.\d*)?", text, re.ASCII):
        raise Refusal
    return int(text.partition(".")[0])


@dataclass(frozen=True)
class Channel:
    id: str
    output: bool
    attributes: Mapping[str, Attribute]
    name: str | None = None
    sample_format: str | None = None

    def filename(self, attribute: str) -> str:
        if self.id == "out":
            return f"in_out_{attribute}"
        own = f"{self.id}_{self.name}" if self.name else self.id
        stem = self.id.rstrip("0123456789") if self.attributes[attribute].shared else own
        return f"{'out' if self.output else 'in'}_{stem}_{attribute}"


@dataclass(frozen=True)
class Device:
    id: str
    name: str
    channels: Sequence[Channel]
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    debug: Mapping[str, Attribute] = field(default_factory=dict)

    def find(self, words: Sequence[str]) -> Attribute:
        """Look up the attribute that an iiod READ or WRITE command refers to.

        The attribute is identified by the words of the command that follow the device's name.
        """
        match words:
            case [name]:
                found = self.attributes.get(name)
            case [kind, name] if kind.upper() == "DEBUG":
                found = self.debug.get(name)
            case [direction, channel, name] if direction.upper() in ("INPUT", "OUTPUT"):
                output = direction.upper() == "OUTPUT"
                named = (
                    c for c in self.channels if c.output == output and channel in (c.id, c.name)
                )
                found = next((c.attributes.get(name) for c in named), None)
            case _:
                raise Refusal
        if found is None:
            raise Refusal(errno.ENOENT)
        return found


def describe(devices: Sequence[Device], facts: Mapping[str, str]) -> bytes:
    add = ElementTree.SubElement
    root = ElementTree.Element("context", name="network", description="sdr-app virtual Pluto")
    for name, value in facts.items():
        add(root, "context-attribute", name=name, value=value)
    for device in devices:
        parent = add(root, "device", id=device.id, name=device.name)
        for channel in device.channels:
            node = add(
                parent, "channel", id=channel.id, type="output" if channel.output else "input"
            )
            if channel.name:
                node.set("name", channel.name)
            if channel.sample_format:
                add(node, "scan-element", index=channel.id[-1], format=channel.sample_format)
            for name in channel.attributes:
                add(node, "attribute", name=name, filename=channel.filename(name))
        for name in device.attributes:
            add(parent, "attribute", name=name)
        for name in device.debug:
            add(parent, "debug-attribute", name=name)
    grammar = "".join(
        f"<!ELEMENT {tag} {content}>"
        f"<!ATTLIST {tag} {' '.join(f'{name} CDATA #IMPLIED' for name in names.split())}>"
        for tag, (content, names) in _ELEMENTS.items()
    )
    prologue = f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{grammar}]>'
    return prologue.encode() + ElementTree.tostring(root)
