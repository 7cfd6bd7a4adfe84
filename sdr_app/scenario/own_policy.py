"""A user's own policy class: importing it, knowing its source, and sending it to other machines."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from sdr_app.errors import ScenarioError

_OURS = ("sdr_app", "policy", "sensing", "emulator")
_received: dict[str, Callable[..., Any]] = {}


def load_class(name: str) -> Callable[..., Any]:
    """Import `module:Class`, from the working directory too."""
    if name in _received:
        return _received[name]
    try:
        found: Callable[..., Any] = getattr(_module_of(name), name.partition(":")[2])
    except Exception as error:
        raise ScenarioError(
            f"Cannot load the policy {name}: {error}. "
            "Check the names, and run from the folder that holds the module."
        ) from error
    return found


def source_digest(name: str) -> str:
    """Hash the source of a policy's module, and of the user's other modules that it uses."""
    digest = hashlib.sha256()
    for path in _users_files(name).values():
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def pack(name: str) -> bytes:
    """Pickle a policy with its code, for a worker that does not have the user's files."""
    cloudpickle = import_module("cloudpickle")  # Dask brings it.
    modules = [sys.modules[each] for each in _users_files(name) if each in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(load_class(name)))
    except Exception as error:
        raise ScenarioError(
            f"Cannot send the policy {name} to Dask's workers: {error}. Make what cannot be "
            "pickled inside the class's methods, or drop --scheduler."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def receive(name: str, packed: bytes) -> None:
    """On a worker: use what `pack` made, in place of importing that policy."""
    _received[name] = import_module("cloudpickle").loads(packed)


def _module_of(name: str) -> ModuleType:
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    return import_module(name.partition(":")[0].removesuffix(".py"))


def _users_files(name: str) -> dict[str, Path]:
    """Follow the policy's imports, as far as they stay in its package or beside its file."""
    load_class(name)
    first = _module_of(name)
    if not (file := getattr(first, "__file__", None)):
        return {}
    path, top = Path(file).absolute(), first.__name__.partition(".")[0]
    home = path.parents[first.__name__.count(".") + (path.stem == "__init__")]
    is_installed = home.name in ("site-packages", "dist-packages")
    found, waiting = {first.__name__: path}, [first.__name__]
    while waiting:
        for used in _imports_of(module := waiting.pop(), found[module]):
            package, stem = used.partition(".")[0], home.joinpath(*used.split("."))
            if used in found or package in _OURS or (is_installed and package != top):
                continue
            for candidate in filter(Path.is_file, [stem / "__init__.py", Path(f"{stem}.py")]):
                found[used] = candidate
                waiting.append(used)
    return found


def _imports_of(module: str, path: Path) -> Iterator[str]:
    """Name every module that a file may import. Some of the names are of things in a module."""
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
