"""Each test process keeps to one thread of linear algebra. More would only spin beside the other processes."""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
