"""The local workers need no care from a script, and never outlive it."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from operator import neg

import loky
import psutil
import pytest

from epilexis.jobs import local
from epilexis.jobs.local import local_mapper
from tests import servers

# It has no `__main__` guard. It prints a worker's process id, and then works on or ends.
SCRIPT = """
import os, sys, time
from epilexis.jobs.local import local_mapper

def process_id():
    time.sleep(0.01)
    return os.getpid()

print("started", flush=True)
try:
    with local_mapper(2) as run:
        print(next(each for each in run([process_id] * 60_000) if each != os.getpid()), flush=True)
        time.sleep(float(sys.argv[1]))
except KeyboardInterrupt:
    pass
"""


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("ending", ["by itself", "Ctrl-C", "killed"])
def test_workers_end_with_their_script(ending, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py", "0.3" if ending == "by itself" else "60"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=servers.environment(PYTHONPATH=servers.ROOT),
        start_new_session=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.default_int_handler),
    ) as script:
        assert script.stdout.readline() == "started\n"
        worker = psutil.Process(int(script.stdout.readline()))
        if ending == "Ctrl-C":
            os.killpg(script.pid, signal.SIGINT)  # a terminal signals the workers too
        elif ending == "killed":
            script.kill()
        out, err = script.communicate(timeout=30)
    servers.wait_until(lambda: has_ended(worker), "the worker ends")
    assert ending == "killed" or (script.returncode, out, err) == (0, "", "")


def test_the_caller_works_alone_where_no_process_can_start(monkeypatch):
    def refuse(*_, **__):
        raise OSError("no semaphores")

    monkeypatch.setattr(loky, "get_reusable_executor", refuse)
    with local_mapper(2) as run:
        assert list(run([partial(neg, each) for each in range(5)])) == [0, -1, -2, -3, -4]


def test_a_task_that_fails_only_in_a_worker_is_done_by_the_caller(tmp_path):
    caller, tried = os.getpid(), tmp_path / "tried"

    def task(index):
        if os.getpid() != caller and index:
            tried.touch()
            raise MemoryError
        time.sleep(0 if tried.exists() else 0.02)
        return index

    with local_mapper(2) as run:
        assert list(run([partial(task, each) for each in range(3000)])) == list(range(3000))
    assert tried.exists()


def test_the_pool_grows_when_tasks_turn_out_longer(monkeypatch):
    monkeypatch.setattr(local, "available_cores", lambda: 3)
    monkeypatch.setattr(local, "START_SECONDS", 5)

    def task(seconds):
        time.sleep(seconds)
        return os.getpid()

    tasks = [partial(task, 0.002)] * 9 + [partial(task, 0.005)] * 3000  # for one worker, then more
    seen = set()
    with local_mapper(None) as run:
        assert any(seen.add(each) or len(seen) == 3 for each in run(tasks))


@pytest.mark.parametrize("daemon", [False, True])
def test_a_child_of_multiprocessing_does_a_job_and_ends_at_once(daemon):
    script = f"""
import multiprocessing, time
from functools import partial
from epilexis.jobs.local import local_mapper

def job():
    with local_mapper(2) as run:
        assert len(list(run([partial(time.sleep, 0.01)] * 60))) == 60

child = multiprocessing.get_context("fork").Process(target=job, daemon={daemon})
child.start()
child.join()
raise SystemExit(child.exitcode)
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=servers.ROOT, timeout=60)
