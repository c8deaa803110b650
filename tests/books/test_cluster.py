"""Real Dask clusters on the loopback interface give exactly the single-process results."""

import os
import signal
import socket

import psutil
import pytest

import gpu_lsmc as gl
from gpu_lsmc.backends.devices import visible_gpus
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.books import cluster, jobs, local_cluster, price_book, run, tasks, workers
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli import main
from gpu_lsmc.lsmc import engine
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from tests.books import mock_gpu, samples
from tests.books.samples import QUICK, journalled, quick_rows, save, timeless

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with (
        local_cluster.local_cluster(2) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        yield client


def price_on(client, rows, progress=None):
    with open_book(rows) as book, Spool() as spool, run.open_pricer(client) as pricer:
        run.price_rows(book.blocks(), {}, pricer, spool, progress=progress)
        return timeless(list(spool)), pricer.machines()


def test_a_local_cluster_listens_on_loopback_only(client):
    family = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [s for process in family for s in process.net_connections() if s.status == "LISTEN"]
    assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}


@pytest.mark.slow
def test_a_book_spreads_by_rows(client, tmp_path):
    rows = [*quick_rows(6), QUICK | {"vol": -1}, *quick_rows(3, backend="auto")]
    rows += [samples.PUT | {"engine": "baw", "spot": spot} for spot in range(30, 40)]
    book, output = save(tmp_path / "book.csv", rows), tmp_path / "out.json"
    assert (
        main(["price", str(book), "-o", str(output), "--scheduler", client.scheduler.address]) == 1
    )
    assert timeless(output) == timeless(price_book(book))


def test_one_contract_spreads_by_replications(client, monkeypatch):
    monkeypatch.setattr(jobs, "SPREAD_FROM_SECONDS", 0)
    rows, shares = [QUICK | {"replications": 11, "vol": 4}], []
    results, machines = price_on(client, rows, shares.append)
    assert results == timeless(price_book(rows))
    assert [share for share in shares if share] == [1 / 8] * 8
    assert {machine["pid"] for machine in machines} == set(client.run(os.getpid).values())


def test_a_worker_with_another_version_stops_the_run(client, monkeypatch):
    monkeypatch.setattr(cluster, "product_version", lambda: "0.0.1")
    with pytest.raises(gl.PricingError, match=f"has gpu-lsmc {tasks.product_version()}, not 0.0.1"):
        price_book([QUICK], scheduler=client)


@pytest.fixture
def gpus(client, monkeypatch):
    """The addresses of the workers, which have a healthy mock GPU each, as this process has."""
    monkeypatch.setattr(engine, "select", mock_gpu.MockGpu())
    monkeypatch.setattr(run, "WINDOW_ROWS", 2)
    client.wait_for_workers(2, timeout=60)
    yield sorted(client.run(mock_gpu.install))
    client.run(mock_gpu.remove)


@pytest.mark.parametrize("split", [False, True], ids=["rows", "replications"])
@pytest.mark.slow
def test_a_faulty_workers_rows_go_to_another(client, gpus, monkeypatch, caplog, split):
    monkeypatch.setattr(jobs, "SPREAD_FROM_SECONDS", 0 if split else 1e9)
    monkeypatch.setattr(run, "WINDOW_ROWS", 1 if split else 2)
    client.run(mock_gpu.install, 1, workers=gpus[:1])
    rows, done = quick_rows(20, backend="cuda", replications=2), []
    results, _ = price_on(client, rows, done.append)
    assert results == timeless(price_book(rows))
    assert sum(done) == 20
    (warning,) = [r.getMessage() for r in caplog.records if r.name == "gpu_lsmc"]
    assert gpus[0] in warning
    assert mock_gpu.FAULT in warning
    # The one that it priced, and at most the four windows that were out when it failed.
    assert 1 < client.run(mock_gpu.asked)[gpus[0]] <= 1 + 4 * 2
    assert sorted(client.nthreads()) == gpus


def test_the_run_stops_when_no_worker_is_healthy(client, gpus, tmp_path, capsys):
    client.run(mock_gpu.install, 3)
    book, output = save(tmp_path / "book.csv", quick_rows(12, backend="cuda")), tmp_path / "o.json"
    command = ["price", str(book), "-o", str(output), "--scheduler", client.scheduler.address]
    assert main(command) == 2
    assert f"error: {mock_gpu.FAULT}" in capsys.readouterr().err
    assert (output.exists(), journalled(output)) == (False, 6)
    client.run(mock_gpu.install)
    assert main([*command, "--resume"]) == 0
    assert timeless(output) == timeless(price_book(book))


@pytest.mark.skipif(bool(visible_gpus()), reason="a restarted worker would have a real GPU")
def test_rows_kept_for_a_worker_that_dies_are_not_waited_on(client, gpus, caplog):
    client.run(mock_gpu.install, 0, workers=gpus[:1])
    victims = [client.run(os.getpid)[gpus[1]]]

    def kill_the_healthy_one(work):
        if victims and "no more work" in caplog.text:
            os.kill(victims.pop(), signal.SIGKILL)

    with pytest.raises(BackendError):  # Its nanny may start another, which has no GPU.
        price_on(client, quick_rows(20, backend="cuda"), kill_the_healthy_one)


@pytest.mark.slow
def test_a_worker_is_killed_midway(client, monkeypatch):
    monkeypatch.setattr(run, "WINDOW_ROWS", 1)
    client.wait_for_workers(2, timeout=60)
    rows, done = quick_rows(24, paths=8192, dates=20, **POLYNOMIAL), []
    victim = min(client.run(os.getpid).values())

    def kill_one(work):
        done.append(work)
        if len(done) == 4:
            os.kill(victim, signal.SIGKILL)

    results, _ = price_on(client, rows, kill_one)
    assert len(done) == 24
    assert results == timeless(price_book(rows))


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(
            gl.PricingError, match=f"cannot connect to a Dask scheduler at {address}"
        ):
            price_book([QUICK], scheduler=address)


def test_tls_with_no_certificates_is_one_line(client):
    address = client.scheduler.address.replace("tcp:", "tls:")
    ended = samples.run("price", *samples.flags(QUICK), "--scheduler", address)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert "TLS configuration" in ended.stderr


def test_a_scheduler_with_no_workers_is_not_waited_on_for_ever(monkeypatch, caplog):
    monkeypatch.setattr(workers, "NO_WORKERS_SECONDS", 0)
    with (
        distributed.LocalCluster(n_workers=0, dashboard_address="127.0.0.1:0") as empty,
        pytest.raises(gl.PricingError, match="no worker has joined"),
    ):
        price_book([QUICK], scheduler=empty.scheduler_address)
    assert "no workers" in caplog.text
