"""Real Dask clusters on the loopback interface give exactly the single-process results."""

import os
import signal
import socket

import psutil
import pytest

import gpu_lsmc as gl
from gpu_lsmc.books import cluster, local_cluster, price_book, run, tasks
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli import main
from tests.books import samples
from tests.books.samples import QUICK, quick_rows, save, timeless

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
        run.price_rows(book, {}, pricer, spool, progress=progress)
        return timeless(list(spool)), pricer.machines()


def test_a_local_cluster_listens_on_loopback_only(client):
    family = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [s for process in family for s in process.net_connections() if s.status == "LISTEN"]
    assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}


def test_a_book_spreads_by_rows(client, tmp_path):
    rows = [*quick_rows(6), QUICK | {"vol": -1}, *quick_rows(3, backend="auto")]
    book, output = save(tmp_path / "book.csv", rows), tmp_path / "out.json"
    assert (
        main(["price", str(book), "-o", str(output), "--scheduler", client.scheduler.address]) == 1
    )
    assert timeless(output) == timeless(price_book(book))


def test_one_contract_spreads_by_replications(client, monkeypatch):
    monkeypatch.setattr(cluster, "SPREAD_FROM_SECONDS", 0)
    rows, shares = [QUICK | {"replications": 11, "vol": 4}], []
    results, machines = price_on(client, rows, shares.append)
    assert results == timeless(price_book(rows))
    assert [share for share in shares if share] == [1 / 8] * 8
    assert {machine["pid"] for machine in machines} == set(client.run(os.getpid).values())


def test_a_worker_with_another_version_stops_the_run(client, monkeypatch):
    monkeypatch.setattr(cluster, "product_version", lambda: "0.0.1")
    with pytest.raises(gl.PricingError, match=f"has gpu-lsmc {tasks.product_version()}, not 0.0.1"):
        price_book([QUICK], scheduler=client)


def test_a_worker_is_killed_midway(client, monkeypatch):
    monkeypatch.setattr(run, "WINDOW_ROWS", 1)
    rows, done = quick_rows(24, paths=8192, dates=20), []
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
    monkeypatch.setattr(cluster, "NO_WORKERS_SECONDS", 0)
    with (
        distributed.LocalCluster(n_workers=0, dashboard_address="127.0.0.1:0") as empty,
        pytest.raises(gl.PricingError, match="no worker has joined"),
    ):
        price_book([QUICK], scheduler=empty.scheduler_address)
    assert "no workers" in caplog.text


def test_each_gpu_gets_a_worker(monkeypatch):
    monkeypatch.setattr(local_cluster, "visible_gpus", lambda: ["GPU-a", "GPU-b"])
    environments = local_cluster.worker_environments("gpus")
    assert [e["CUDA_VISIBLE_DEVICES"] for e in environments] == ["GPU-a", "GPU-b"]
    monkeypatch.setattr(local_cluster, "visible_gpus", list)
    for workers, message in (("gpus", "no GPU is visible"), (0, "must be gpus, or 1 to")):
        with pytest.raises(gl.InputError, match=message):
            local_cluster.worker_environments(workers)
