"""Signals, callbacks and threads during a solve."""

import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hsspc

# With so small a relaxation the iteration would run for hours.
ENDLESS = {"method": "hss", "solver": "stationary", "beta": 1e-9, "max_iterations": 2**31 - 1}


def test_ctrl_c_ends_a_solve_which_has_released_the_gil(flow):
    preconditioner = hsspc.Preconditioner(flow.matrix, **ENDLESS)
    main, handler = threading.main_thread().ident, signal.signal(signal.SIGINT, signal.default_int_handler)

    def press_within_the_library():
        while sys._current_frames()[main].f_locals.get("name") != "solve_many":
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    # Now a thread runs only when the other gives up the GIL of its own accord.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    threading.Thread(target=press_within_the_library, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        preconditioner.solve(flow.rhs)
    sys.setswitchinterval(interval)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    preconditioner.update(method="auto", solver="fgmres")
    assert flow.matrix @ preconditioner.solve(flow.rhs) == pytest.approx(flow.rhs, abs=1e-6)


def test_a_handler_that_returns_lets_the_solve_go_on(flow):
    heard = []
    before = signal.signal(signal.SIGUSR1, lambda number, _: heard.append(number))
    x = hsspc.solve(flow.matrix, flow.rhs, callback=lambda *_: signal.raise_signal(signal.SIGUSR1))
    signal.signal(signal.SIGUSR1, before)
    assert len(heard) > 1 and flow.matrix @ x == pytest.approx(flow.rhs, abs=1e-6)


def test_an_exception_in_the_callback_ends_the_solve(flow):
    preconditioner = hsspc.Preconditioner(flow.matrix, **ENDLESS)
    with pytest.raises(ZeroDivisionError):
        preconditioner.solve(flow.rhs, callback=lambda step, _: 1 / (step - 3))
    assert preconditioner.statistics.iterations == 3
    with pytest.raises(hsspc.InputError, match="in use by another call"):
        preconditioner.solve(flow.rhs, callback=lambda *_: preconditioner.solve(flow.rhs))


def test_threads_take_turns_on_one_preconditioner(flow):
    preconditioner = hsspc.Preconditioner(flow.matrix, method="hss")
    alone = preconditioner.solve(flow.rhs)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(x, alone) for x in pool.map(preconditioner.solve, [flow.rhs] * 12))
