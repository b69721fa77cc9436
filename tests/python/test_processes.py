"""Forks and Ctrl-C."""
import os
import signal
import sys

import numpy as np
import pytest

import thb

RANDOM = np.random.default_rng(0)


def test_a_child_forked_after_a_threaded_call_has_threads_of_its_own():
    field = np.sin(np.add.outer(np.arange(600) / 50, np.arange(1100) / 70)).astype("f4")
    data = thb.compress(field, 1e-3, effort="fast", threads=2)
    for _ in range(10):
        expected = thb.decompress(data, threads=2)
        child = os.fork()
        if child == 0:
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(60)
                same = (thb.decompress(data, threads=2) == expected).all()
                os._exit(int(not same or len(os.listdir("/proc/self/task")) < 2))
            finally:
                os._exit(2)
        assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("name, call", [
    ("compress", lambda noise: thb.compress(noise.reshape(2000, -1), 0.01, effort="best")),
    ("fit_grid", lambda noise: thb.fit(noise.reshape(2000, -1), 1e-3)),
    ("estimate_scattered", lambda noise: thb.estimate_scattered(
        RANDOM.random((100_000, 2)), noise[:100_000])),
    ("evaluate", lambda noise: thb.fit(noise[:512].reshape(8, 8, 8), 0.1, degree=5).hessian(
        RANDOM.random((1_000_000, 3)))),
])
def test_ctrl_c_ends_a_call_from_within(name, call):
    """Python itself would raise only once the call had returned."""
    events = []

    def watch(frame, event, function):
        if event.startswith("c_") and function.__name__ == name:
            events.append(event)
            if event == "c_call":
                signal.setitimer(signal.ITIMER_REAL, 0.05)

    noise = RANDOM.standard_normal(4_000_000, "f4")
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    sys.setprofile(watch)
    try:
        with pytest.raises(KeyboardInterrupt):
            call(noise)
    finally:
        sys.setprofile(None)
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert events == ["c_call", "c_exception"]
