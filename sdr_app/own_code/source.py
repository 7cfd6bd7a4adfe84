"""Hash the source code of a user's own class, and copy the class to another process."""

import ast
import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.own_code.classes import held, load_class, module_of
from sdr_app.shadowing import OUR_PACKAGES

# Python sets these attributes, and they can change when the code does not.
_BOOKKEEPING = {"__firstlineno__", "__slotnames__"}


def source_digest(name: str) -> str:
    """Hash the source of a class's module, and of the user's other modules that it uses."""
    digest = hashlib.sha256()
    for path in _users_files(name).values():
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    if name in held:
        digest.update(_fingerprint(held[name]))
    return digest.hexdigest()[:16]


def is_only_here(name: str) -> bool:
    """Check whether the named class exists only in this process, as a notebook's class does.

    Another process cannot import such a class.
    """
    return name in held or name.startswith("__main__:")


def pack(name: str) -> bytes:
    """Pickle a policy with its code, for a worker that does not have the user's files."""
    cloudpickle = import_module("cloudpickle")
    modules = [sys.modules[each] for each in _users_files(name) if each in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(load_class(name)))
    except Exception as error:
        raise ScenarioError(
            f"Cannot send the policy {name} to the worker processes: {error}. If the policy uses "
            "an object that cannot be pickled, create that object inside one of the class's "
            "methods."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def receive(name: str, packed: bytes) -> None:
    """Store a policy that `pack` pickled, so that this worker uses it instead of importing it."""
    held[name] = import_module("cloudpickle").loads(packed)


def _fingerprint(given: object) -> bytes:
    """Return bytes that identify a class that has no source file, such as a notebook's class.

    The bytes are made from the class's methods and attributes. If `given` is an object, they also
    include the object's attributes, such as trained weights.
    """
    kind = given if isinstance(given, type) else type(given)
    members = [item for each in kind.__mro__[:-1] for item in vars(each).items()]
    if given is not kind:
        slots = (name for name, member in members if inspect.ismemberdescriptor(member))
        members += [(name, getattr(given, name, None)) for name in list(slots)]
        members += getattr(given, "__dict__", {}).items()
    return b"".join(_bytes_of(value) for name, value in members if name not in _BOOKKEEPING)


def _bytes_of(value: object) -> bytes:
    function = getattr(value, "__func__", None) or getattr(value, "fget", value)
    if inspect.isfunction(function):
        with suppress(OSError):
            return inspect.getsource(function).encode()
        return function.__code__.co_code + repr(function.__code__.co_consts).encode()
    if not inspect.isdatadescriptor(value):
        with suppress(Exception):  # Skip what cannot be pickled, such as a lock or an open file.
            return pickle.dumps(value)
    return b""


def _users_files(name: str) -> dict[str, Path]:
    """Find the class's file, and the files that it imports from its own package or folder."""
    load_class(name)
    if name in held:
        return {}
    first = module_of(name)
    if not (file := getattr(first, "__file__", None)):
        return {}
    path, top = Path(file).absolute(), first.__name__.partition(".")[0]
    home = path.parents[first.__name__.count(".") + (path.stem == "__init__")]
    is_installed = home.name in ("site-packages", "dist-packages")
    found, waiting = {first.__name__: path}, [first.__name__]
    while waiting:
        for used in _imports_of(module := waiting.pop(), found[module]):
            package, stem = used.partition(".")[0], home.joinpath(*used.split("."))
            if used in found or package in OUR_PACKAGES or (is_installed and package != top):
                continue
            for candidate in filter(Path.is_file, [stem / "__init__.py", Path(f"{stem}.py")]):
                found[used] = candidate
                waiting.append(used)
    return found


def _imports_of(module: str, path: Path) -> Iterator[str]:
    """Yield the name of every module that a file may import.

    For `from a import b`, both `a` and `a.b` are yielded, although `b` may not be a module.
    """
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):  # A compiled module, or one that is never really imported.
        return
    parts = [*module.split("."), *[""] * (path.stem == "__init__")]
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*parts[: -node.level], *filter(None, [node.module])]
            yield from (".".join([*base, each.name]) for each in node.names)
            yield from [".".join(base)] * bool(base)
