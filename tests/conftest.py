import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hil import cache

cache.use()

pytest_plugins = ["tests.browser", "tests.programs"]
