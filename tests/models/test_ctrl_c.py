import ctypes
import os
import signal
import threading
import time
from itertools import count

import networkx as nx
import pytest
import scs

import stab2
from tests.models.problems import max_cut

pytestmark = pytest.mark.filterwarnings("ignore:the last solve was a rough one")


@pytest.fixture
def ctrl_c_in_setup(monkeypatch):
    """Make the setup of a chosen solve as deaf as SCS's own is, and press Ctrl-C during it."""
    install = ctypes.CDLL(None).signal
    install.restype, install.argtypes = ctypes.c_void_p, (ctypes.c_int, ctypes.c_void_p)
    deaf = ctypes.cast(ctypes.CDLL(None).getpid, ctypes.c_void_p)
    setup, solves = scs.SCS.__init__, count(1)

    def arrange(number):
        def slow_setup(*arguments, **options):
            if next(solves) == number:
                before = install(signal.SIGINT, deaf)
                # One press could fall between two waits for the signal, however rarely.
                for _ in range(5):
                    time.sleep(0.01)
                    os.kill(os.getpid(), signal.SIGINT)
                time.sleep(0.01)
                install(signal.SIGINT, before)
            setup(*arguments, **options)

        monkeypatch.setattr(scs.SCS, "__init__", slow_setup)

    return arrange


def test_tighten_returns_the_round_before(ctrl_c_in_setup):
    ctrl_c_in_setup(3)
    problem, X, options = max_cut(30, 0)
    result = stab2.tighten(problem, X, 3, solver="scs", **options)
    assert (result.status, len(result.history)) == ("interrupted", 2)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_model_passes_it_on(ctrl_c_in_setup):
    ctrl_c_in_setup(1)
    with pytest.raises(KeyboardInterrupt):
        stab2.theta_model(nx.petersen_graph()).solve("scs")


def test_a_solve_outside_the_main_thread_works():
    values, model = [], stab2.theta_model(nx.petersen_graph())
    thread = threading.Thread(target=lambda: values.append(model.solve("scs")))
    thread.start()
    thread.join()
    assert values == [pytest.approx(4, abs=1e-5)]
