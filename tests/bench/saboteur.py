"""A solver that makes trouble on request, and otherwise depends only on its seed."""

import os
import signal
import time
from pathlib import Path


def solver(problem, k, rng):
    orders = Path(os.environ["SABOTAGE"])
    if k == 4 and (orders / "always-die").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    if k == 4:
        try:
            (orders / "die").unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        except FileNotFoundError:
            pass
    while k == 4 and (orders / "hold").exists():
        (orders / f"holding-{os.getpid()}").touch()
        time.sleep(0.05)
    return rng.choice(problem.n, k, replace=False)
