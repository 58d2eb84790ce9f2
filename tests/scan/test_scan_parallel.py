"""Workers, executors and Dask give the bytes of a plain run."""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor, Executor, Future
from concurrent.futures import ProcessPoolExecutor as ProcessPool
from concurrent.futures import ThreadPoolExecutor as ThreadPool

import numpy as np
import pytest

import qkdcore
from qkdcore import scan
from qkdcore._scan import dispatch
from qkdcore._scan.processes import Processes
from qkdcore._scan_tasks import rates

GRID = {"protocol": ["bb84", "six-state"], "p": np.linspace(0.1, 0.13, 20), "m": [1, 3]}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "plain.csv"
    scan(**GRID, output=path)
    return path.read_bytes()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "rates.csv"


class Counting(Executor):
    """The least that an executor can be."""

    tasks = 0

    def submit(self, function, /, *arguments):
        self.tasks += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize(
    "make",
    [Counting, lambda: ThreadPool(3), lambda: ProcessPool(2, multiprocessing.get_context("spawn"))],
)
def test_any_executor(make, plain, out):
    with make() as executor:
        scan(**GRID, executor=executor, output=out)
        assert executor.submit(abs, -1).result() == 1
    assert out.read_bytes() == plain


def test_cheap_points_go_in_few_batches():
    executor = Counting()
    scan("bb84", np.linspace(0, 0.2, 100_000), q=0.1, executor=executor, workers=2)
    assert executor.tasks < 500


def test_a_late_batch_is_cut_up_again(plain, out, monkeypatch):
    monkeypatch.setattr(dispatch, "_REMOTE_SECONDS", 0.0)
    monkeypatch.setattr(dispatch, "_next_size", lambda *_: 7)
    with ThreadPool(2) as executor:
        scan(**GRID, executor=executor, output=out)
    assert out.read_bytes() == plain


def test_threads_give_one_warning():
    with ThreadPool(2) as executor, pytest.warns(qkdcore.LowerBoundWarning) as caught:
        scan("6state", [0.1, 0.11, 0.12], px=0.11, py=0.13, m=5000, q=0.2, executor=executor)
    assert len(caught) == 1


@pytest.mark.parametrize("executor", [None, Counting()])
def test_a_point_that_fails_is_named_and_those_before_it_are_kept(executor, out, monkeypatch):
    entropies = qkdcore.entropies

    def failing(protocol, p, **settings):
        if np.any(p == 0.25):
            raise qkdcore.ConvergenceError("stuck")
        return entropies(protocol, p, **settings)

    monkeypatch.setattr(rates, "entropies", failing)
    with pytest.raises(qkdcore.ConvergenceError, match=r"point 65 of the grid \(p=0.25\): stuck"):
        scan("bb84", np.arange(129) / 256, q=0.1, executor=executor, output=out)
    assert len(out.read_bytes().splitlines()) == 1 + 64


@pytest.mark.parametrize("other_thread", [False, True], ids=["forked", "spawned"])
def test_workers_need_no_main_guard(other_thread, plain, out, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import threading, numpy as np\n"
        "from qkdcore import scan\n"
        f"if {other_thread}: threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
        "print('once')\n"
        "ps = np.linspace(0.1, 0.13, 20)\n"
        f"scan(['bb84', 'six-state'], ps, m=[1, 3], workers=2, output={str(out)!r})\n"
    )
    run = subprocess.run([sys.executable, "-W", "error", script], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "once\n", "")
    assert out.read_bytes() == plain


def test_workers_pass_on_errors_and_report_their_own_death():
    with Processes(1) as processes:
        with pytest.raises(ValueError, match="invalid literal"):
            processes.submit(int, "x").result()
        with pytest.raises(BrokenExecutor):
            processes.submit(os._exit, 1).result()


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGKILL")
@pytest.mark.slow
def test_dask_with_a_worker_lost_midway(plain, out, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path, **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        pids = client.run(os.getpid)
        assert len({os.getpid(), *pids.values()}) == 3
        dask, last_words = client.get_executor(), tmp_path / "lost"

        def dying_once(function, *arguments):
            if not last_words.exists():
                last_words.write_text(distributed.get_worker().address)
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments)

        class LosingAWorker(Counting):
            def submit(self, *task):
                self.tasks += 1
                return dask.submit(dying_once, *task) if self.tasks == 6 else dask.submit(*task)

        scan(**GRID, executor=LosingAWorker(), workers=2, output=out)
        assert last_words.read_text() in pids.keys() - client.nthreads().keys()
        assert out.read_bytes() == plain

        command = [sys.executable, "-m", "qkdcore", "scan", "bb84", "--p", "0.1:0.13:9"]
        remote = [*command, "--scheduler", cluster.scheduler_address]
        with distributed.get_task_stream(client) as stream:
            rows = subprocess.run(remote, capture_output=True, check=True)
        assert stream.data
        assert (rows.stdout, rows.stderr) == (subprocess.check_output(command), b"")
