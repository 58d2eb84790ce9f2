"""A scan that the machine or the cluster fails ends in one line, and resumes."""

import os
import subprocess
import sys
import threading

import pytest
from click.testing import CliRunner

from qkdcore import scan
from qkdcore._cli import main, sweep
from qkdcore._scan import cluster, processes
from qkdcore._scan_tasks import rates

COMMAND = [sys.executable, "-m", "qkdcore", "scan", "bb84", "--q", "0", "--p", "0:0.2:5000"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and resource limits")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*more):
    return CliRunner().invoke(main, [*COMMAND[3:], *more])


@linux
def test_a_full_disk_names_the_file_and_the_scan_resumes(tmp_path):
    import resource

    full = subprocess.run(
        [*COMMAND, "--output", "out.csv"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5)),
        capture_output=True,
        text=True,
    )
    line = "error: out.csv: File too large; make room, and the same scan resumes\n"
    assert (full.returncode, full.stderr) == (1, line)
    assert run("--output", "out.csv").exit_code == 0
    assert (tmp_path / "out.csv").read_bytes() == run().stdout_bytes


@linux
def test_a_full_standard_output_and_a_full_plot():
    with open("/dev/full", "wb") as device:
        full = subprocess.run(COMMAND, stdout=device, stderr=subprocess.PIPE, text=True)
    assert (full.returncode, full.stderr) == (
        1,
        "error: standard output: No space left on device\n",
    )
    os.symlink("/dev/full", "a.svg")
    result = run("--p", "0.1", "--plot", "a.svg")
    assert (result.exit_code, result.stderr) == (1, "error: a.svg: No space left on device\n")


@linux
def test_a_closed_pipe_is_no_failure():
    with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_running_out_of_memory(monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(rates, "entropies", exhausted)
    result = run("--output", "out.csv")
    line = "error: out of memory; the same command resumes\n"
    assert (result.exit_code, result.stderr) == (1, line)


def test_too_many_workers_are_refused_however_short_the_scan():
    result = run("--p", "0.1", "--workers", "257")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "at most 256" in result.stderr
    with pytest.raises(ValueError, match="at most 256"):
        scan("bb84", 0.1, workers=257)


def test_on_windows_a_worker_gets_its_own_process_group(monkeypatch):
    def started(_, creationflags, **__):
        raise LookupError(creationflags)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", started)
    with pytest.raises(LookupError, match="512"):
        processes._spawned()


@pytest.fixture
def dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", local_directory=tmp_path, **options
    ) as local:
        yield local


def test_a_cluster_that_loses_all_its_workers(dask, monkeypatch):
    monkeypatch.setattr(cluster, "_SILENT_SECONDS", 0.1)
    monkeypatch.setattr(sweep, "_PATIENCE", 0.5)
    watch, gone = cluster.Watch.__call__, threading.Event()

    def losing(self, progressed):
        if progressed and not gone.is_set():
            gone.set()
            dask.scale(0)
            dask.sync(dask._correct_state)
        watch(self, progressed)

    monkeypatch.setattr(cluster.Watch, "__call__", losing)
    result = run("--output", "out.csv", "--scheduler", dask.scheduler_address)
    assert result.exit_code == 1, result.stderr
    assert result.stderr.splitlines() == [
        "warning: the cluster has lost all its workers; waiting for up to 0.5 s",
        "error: the cluster has lost all its workers, and none came back; the same command resumes",
    ]


def test_a_worker_that_leaves_as_its_result_arrives(dask, monkeypatch):
    from distributed import Client

    gather, lost = Client._gather, []

    async def losing(self, futures, *more, **options):
        results = await gather(self, futures, *more, **options)
        if len(lost) < 3:
            lost.append(futures[0].key)
            futures[0]._state.lose()  # what the scheduler's notice does
        return results

    monkeypatch.setattr(Client, "_gather", losing)
    result = run("--scheduler", dask.scheduler_address)
    assert (result.exit_code, result.stderr, len(lost)) == (0, "", 3)
    assert result.stdout_bytes == run().stdout_bytes


@pytest.mark.parametrize("blocked", [False, True], ids=["while waiting", "while writing"])
@pytest.mark.slow
def test_a_scheduler_that_is_lost(dask, blocked):
    address = dask.scheduler_address
    arguments = [*COMMAND[:-1], "0:0.2:1000000", "--scheduler", address]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        if blocked:
            threading.Event().wait(1)  # until the pipe is full
        dask.close()
        if blocked:
            threading.Event().wait(1)
        errors = process.communicate(timeout=100)[1].decode()
    (line,) = errors.splitlines()
    assert (process.returncode, line[:7]) == (1, "error: ")
    assert address in line
