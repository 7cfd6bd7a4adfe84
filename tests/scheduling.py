"""How `make test` shares the tests among its workers.

Tests in real time mostly wait, but need a core at once when they wake. So two workers run those,
and the other two use the spare time at a lower priority. A file stays on one worker, which then
makes the file's shared runs only once.
"""

import os
from functools import cache

import pytest

IN_REAL_TIME = {
    "vendors": ["test_vendors_programs.py", "test_lab.py", "test_sensors.py"],
    "radios": [
        "test_gnu_radio.py",
        "test_other_peoples_pluto.py",
        "test_free_running.py",
        "test_pluto.py",
        "test_used_pluto.py",
        "test_virtual_pluto.py",
        "test_virtual_rtl_sdr.py",
        "test_choosing_channels.py",
        "test_other_systems.py",
        "test_faults.py",
    ],
}
# These begin early, so that no worker is left alone with one at the end.
LONGEST = [
    "test_no_setting_is_ignored.py",
    "test_doc_commands.py",
    "test_verdict.py",
    "test_usb_jobs.py",
]

_GROUP_OF = {name: group for group, names in IN_REAL_TIME.items() for name in names}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not _is_a_worker(config):
        return
    for item in items:
        file = item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(_GROUP_OF.get(item.path.name, file)))
    items.sort(key=lambda item: (item.path.name not in _GROUP_OF, item.path.name not in LONGEST))


def pytest_runtest_setup(item):
    if _is_a_worker(item.config) and item.path.name not in _GROUP_OF:
        _give_way()


def _is_a_worker(config):
    return getattr(config.option, "loadgroup", False)


@cache
def _give_way():
    if hasattr(os, "nice"):
        os.nice(5)
