import os
from contextlib import suppress

import pytest

from tests.scheduling import pytest_collection_modifyitems, pytest_runtest_setup  # noqa: F401

# Two test workers with a BLAS thread per core would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

with suppress(ImportError):  # GNU Radio's environment runs only the tests that need no Hypothesis.
    from hypothesis import settings

    settings.register_profile("repeatable", derandomize=True, deadline=None, max_examples=300)
    settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def soapy_module(tmp_path_factory):
    from tests.soapy import build_module

    build_module(tmp_path_factory.mktemp("soapy"))
