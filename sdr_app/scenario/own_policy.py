"""A user's own policy class: importing it, knowing its source, and sending it to other machines."""

import hashlib
import sys
from collections.abc import Callable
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
    for module in _users_modules(name):
        digest.update(Path(module.__file__ or "").read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def pack(name: str) -> bytes:
    """Pickle a policy with its code, for a worker that does not have the user's files."""
    cloudpickle, modules = import_module("cloudpickle"), _users_modules(name)  # Dask brings it.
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


def _users_modules(name: str) -> list[ModuleType]:
    """Follow the policy's imports, as far as they stay in its package or beside its file."""
    load_class(name)
    first = _module_of(name)
    home = _folder_of(first)
    is_installed = home is None or home.name in ("site-packages", "dist-packages")
    found = [first] if getattr(first, "__file__", None) else []
    for module in found:  # It grows as it is read.
        for value in list(vars(module).values()):
            owner = getattr(value, "__module__", None)
            used = value if isinstance(value, ModuleType) else sys.modules.get(str(owner))
            if not used or used in found or _folder_of(used) != home or _top(used) in _OURS:
                continue
            if not is_installed or _top(used) == _top(first):
                found.append(used)
    return found


def _top(module: ModuleType) -> str:
    return module.__name__.partition(".")[0]


def _folder_of(module: ModuleType) -> Path | None:
    """Find the entry of Python's path that a module was imported from."""
    if not (file := getattr(module, "__file__", None)):
        return None
    depth = module.__name__.count(".") + (Path(file).stem == "__init__")
    return Path(file).absolute().parents[min(depth, len(Path(file).absolute().parents) - 1)]
