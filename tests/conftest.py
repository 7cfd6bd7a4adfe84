import os

from hypothesis import settings

# Two test workers with a BLAS thread per core would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("repeatable", derandomize=True, deadline=None, max_examples=300)
settings.load_profile("repeatable")
