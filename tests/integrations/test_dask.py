"""Against a real scheduler and two worker processes, on the loopback interface."""

import gzip
import io
import os
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import annoadapt
from annoadapt.api.streaming import ConvertJob, ParseJob, SegmentJob, TagJob

distributed = pytest.importorskip("distributed")
import dask  # noqa: E402

from annoadapt.integrations import dask as integration  # noqa: E402
from annoadapt.integrations.dask import run_on_cluster  # noqa: E402
from annoadapt.integrations.resumable import Output  # noqa: E402


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    ) as running:
        yield running


@pytest.fixture
def address(cluster, monkeypatch):
    monkeypatch.setattr(integration, "_PART_PIECES", 1)
    return cluster.scheduler_address


@pytest.fixture(scope="module")
def job(examples):
    return SegmentJob(annoadapt.train("seg", examples / "dev.txt", dev=examples / "target.txt", epochs=2))


@pytest.fixture
def big(examples, tmp_path):
    """Text for a dozen parts, no two of them alike."""
    lines = (examples / "text.txt").read_text(encoding="utf-8").splitlines()
    path = tmp_path / "big.txt"
    path.write_bytes("".join(f"{n}{line:150}\n" for n in range(600) for line in lines).encode())
    return path


@pytest.fixture
def kept(monkeypatch):
    """The parts that come back from the workers. `kept.then[n]` is called after the nth."""

    class Kept(list):
        def __init__(self):
            self.then = {}

    parts, keep = Kept(), Output.keep

    def spy(output, name, data):
        keep(output, name, data)
        parts.append(name)
        parts.then.pop(len(parts), lambda: None)()

    monkeypatch.setattr(Output, "keep", spy)
    return parts


def local(job, path):
    stream = io.BytesIO()
    job.run([str(path)], stream)
    return stream.getvalue()


def interrupt():
    raise KeyboardInterrupt


def test_every_job_gives_the_local_bytes(address, examples, segpos, tmp_path):
    dep = annoadapt.adapt(
        "dep",
        source=examples / "dep-dev.conllu",
        target=examples / "dep-target.conllu",
        method="cascade",
        epochs=1,
    )
    revised = annoadapt.read_corpus(examples / "migrate-revised.conllu")[:6]
    migration = annoadapt.migrate(
        examples / "migrate-old.conllu", revised=revised, rules=examples / "migrate.grs"
    )
    cases = [
        (SegmentJob(segpos, True, "conllu"), "text.txt"),
        (TagJob(segpos), "source.txt"),
        (ParseJob(dep.model), "dep-source.conllu"),
        (ConvertJob(dep.converter), "dep-source.conllu"),
        (ConvertJob(migration.converter), "migrate-old.conllu"),
    ]
    for job, name in cases:
        run_on_cluster(job, [examples / name], tmp_path, address)
        assert (tmp_path / name).read_bytes() == local(job, examples / name) != b""
    assert b"advmod:tmod" in (tmp_path / "migrate-old.conllu").read_bytes()  # only a rule writes this


def test_the_command_takes_folders_and_any_encoding(address, job, big, tmp_path):
    folder, out = tmp_path / "in", tmp_path / "out"
    (folder / "deep").mkdir(parents=True)
    (folder / "empty.txt").touch()
    (folder / "deep" / "a.gz").write_bytes(gzip.compress("他来到北京\r\n\r\n我们".encode("utf-16")))
    job.model.save(tmp_path / "my.model")
    command = ["segment", "-m", tmp_path / "my.model", folder, big, "-o", out, "--scheduler", address]
    subprocess.run([sys.executable, "-m", "annoadapt", *command], check=True)
    assert (out / "empty.txt").read_bytes() == b""
    assert gzip.decompress((out / "deep" / "a.gz").read_bytes()) == local(job, folder / "deep" / "a.gz")
    assert (out / "big.txt").read_bytes() == local(job, big)


def test_finished_work_is_not_redone(address, job, big, kept, tmp_path):
    out = tmp_path / "out"
    kept.then[4] = interrupt
    with pytest.raises(KeyboardInterrupt):
        run_on_cluster(job, [big], out, address)
    assert not (out / big.name).exists()
    for _ in range(2):
        run_on_cluster(job, [big], out, address)
    assert len(kept) == len(set(kept)) == len(list(job.pieces([str(big)])))
    assert (out / big.name).read_bytes() == local(job, big)
    assert [path.suffix for path in (out / ".annoadapt").glob("*/*")] == [".done"]


@pytest.mark.parametrize("finished", [False, True])
def test_changes_are_noticed(address, job, segpos, big, kept, tmp_path, finished):
    big.write_bytes(b"".join(big.read_bytes().splitlines(keepends=True)[:1000]))
    others = [
        SegmentJob(segpos),
        replace(job, to="jsonl"),
        SegmentJob(job.model.with_options(user_dict=["望重"])),
    ]
    for number, other in enumerate([*others, job]):
        out = tmp_path / str(number)
        if finished:
            run_on_cluster(job, [big], out, address)
        else:
            kept.then[len(kept) + 1] = interrupt
            with pytest.raises(KeyboardInterrupt):
                run_on_cluster(job, [big], out, address)
        if other is job:
            big.write_bytes(big.read_bytes().replace(b"0", b"7"))
        run_on_cluster(other, [big], out, address)
        assert (out / big.name).read_bytes() == local(other, big)
    (out / big.name).write_bytes(b"edited")
    run_on_cluster(job, [big], out, address)
    assert (out / big.name).read_bytes() == local(job, big)


def test_errors_name_the_true_line(address, job, big, examples, tmp_path):
    big.write_bytes(big.read_bytes() + b"\xff\n")
    with pytest.raises(annoadapt.DataError, match=r"big\.txt:7201: "):
        run_on_cluster(job, [big], tmp_path / "out", address)

    # This one is raised on a worker.
    converter = annoadapt.adapt(
        "pos", source=examples / "dev.txt", target=examples / "target.txt", method="cascade", epochs=1
    ).converter
    path = tmp_path / "untagged.conllu"
    row = "1\ta\t_\t{}\t_\t_\t_\t_\t_\t_\n\n"
    path.write_text(row.format("X") * 200 + row.format("_"))
    with pytest.raises(annoadapt.DataError, match=r"untagged\.conllu:401: "):
        run_on_cluster(ConvertJob(converter), [path], tmp_path / "out", address)


def test_no_input_can_be_lost(address, job, tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "x.txt").write_text(name)
    first, second = tmp_path / "a" / "x.txt", tmp_path / "b" / "x.txt"
    for inputs, out, message in [
        ([first, second], tmp_path / "out", "same name"),
        ([first], first.parent, "also an input"),
        ([first.parent], first.parent / "out", "inside the input folder"),
        ([first], second, "cannot make"),
        ([tmp_path / "missing"], tmp_path / "out", "no such file"),
    ]:
        with pytest.raises(annoadapt.DataError, match=message):
            run_on_cluster(job, inputs, out, address)
    assert first.read_text() + second.read_text() == "ab"


def test_a_missing_scheduler_is_a_plain_error(job, examples, tmp_path):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(annoadapt.DataError, match="cannot reach"):
            run_on_cluster(job, [examples / "text.txt"], tmp_path, f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_killed_worker_loses_nothing(cluster, address, job, big, kept, tmp_path):
    psutil = pytest.importorskip("psutil")
    victim = psutil.Process(cluster.workers[0].pid)
    assert os.getpid() in [parent.pid for parent in victim.parents()]

    def kill():
        worker = cluster.scheduler.workers[cluster.workers[0].worker_address]
        assert worker.processing or worker.has_what
        victim.kill()

    kept.then[1] = kill
    (path,) = run_on_cluster(replace(job, to="jsonl"), [big], tmp_path / "out", address)
    assert not kept.then and len(kept) > 8
    assert Path(path).read_bytes() == local(replace(job, to="jsonl"), big)
    assert not any(name.startswith("annoadapt") for name in cluster.scheduler.worker_plugins)


def test_a_pipeline_shares_out_one_long_paragraph(address, examples, tmp_path):
    key = annoadapt.read_corpus(examples / "migrate-key.conllu")
    job, text = ParseJob(annoadapt.train("pipeline", key[:30], epochs=2)), tmp_path / "text.txt"
    text.write_text("".join(each.text + "\n" for each in key) * 10, "utf-8")
    assert len(list(job.pieces([str(text)]))) > 2
    job.run([str(text)], here := io.BytesIO())
    (output,) = run_on_cluster(job, [text], tmp_path / "out", address)
    assert Path(output).read_bytes() == here.getvalue()
