"""Makes every Python that has this folder in PYTHONPATH lack what it lacks on macOS."""

import os
import signal

for module, names in (
    (signal, ("sigtimedwait", "sigwaitinfo")),
    (os, ("sched_getaffinity", "sched_setaffinity")),
):
    for name in names:
        delattr(module, name)
