"""Where a job runs, and whether it is stopped on the way, must not change its answers."""

import json
import os
import subprocess
import sys
from concurrent.futures import wait
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec

import numpy as np
import psutil
import pytest

import epilexis
from epilexis.jobs import dask_pool, local
from epilexis.jobs.runner import resume
from epilexis.tools import uncertainty
from epilexis.tools.sweeps import Sweeping
from tests import servers
from tests.requirements import require
from tests.tools.cases import reference

SEIR = reference("seir_cycles_case").replace(horizon=20)
RANGES = {"infectiousness": (0.1, 1), "recovery": (0.8, 1.2)}
sample = partial(epilexis.uncertainty, SEIR, RANGES, samples=64)
sweep = partial(epilexis.sweep, SEIR, "infectiousness", (0.1, 1), points=4)
chart = partial(epilexis.regime_map, SEIR, RANGES, points=3)


@pytest.fixture(scope="module")
def alone():
    return {job: job(workers=1) for job in (sample, sweep, chart)}


def assert_identical(found, wanted):
    assert found.complete and found.warnings == wanted.warnings
    for name, value in vars(wanted).items():
        if name == "branches":
            np.testing.assert_equal([*map(vars, found.branches)], [*map(vars, value)])
        else:
            np.testing.assert_equal(getattr(found, name), value)


def test_a_job_in_slices_that_pass_through_json_gives_the_same(alone):
    job, answers, complete, slices = Sweeping(SEIR, "infectiousness", (0.1, 1), 4), [], False, 0
    while not complete:
        answers, complete = resume(job, json.loads(json.dumps(answers)), 1e-9)
        slices += 1
    assert slices == len(answers) > 20
    assert_identical(job.result(answers, True), alone[sweep])
    assert resume(job, answers[:3], 0) == (answers[:3], False)


def test_progress_sees_partial_results_and_can_stop_the_work(alone):
    seen = []

    def watch(progress):
        seen.append((progress.share, len(progress.result().outputs["R0"])))
        if len(seen) == 4:
            raise StopIteration

    stopped = sample(progress=watch)
    assert seen == [(count / 64, count) for count in (1, 2, 3, 4)] and not stopped.complete
    np.testing.assert_array_equal(stopped.totals["I"], alone[sample].totals["I"][:4])


def test_ctrl_c_keeps_the_partial_result(command, monkeypatch):
    real, left = uncertainty._sample, iter(range(3))

    def interrupted(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(uncertainty, "_sample", interrupted)
    status, out, err = command("sensitivity", "preset:seir_slow", "--range=births=1,2", "--json")
    assert (status, json.loads(out)["samples"], json.loads(out)["complete"]) == (130, 3, False)
    assert "the results are partial" in err


def test_two_cores_give_the_same_even_if_the_worker_dies(alone, monkeypatch):
    answered, executors, collect = [], set(), local._Pool._collect

    def patient(pool):
        """The caller waits, so the worker gets its share however busy the machine is."""
        wait(pool.pending, servers.PATIENCE)
        answered.extend(i for f, batch in pool.pending.items() if not f.exception() for i in batch)
        executors.add(pool.executor)
        collect(pool)

    monkeypatch.setattr(local._Pool, "_collect", patient)
    for job in sample, sweep, chart:
        answered.clear()
        assert_identical(job(workers=2), alone[job])
        assert answered
    (executor,) = executors - {None}  # kept from job to job
    worker = psutil.Process(executor.submit(os.getpid).result())

    def kill_midway(progress):
        if progress.share == 0.5:
            worker.kill()

    assert_identical(sample(workers=2, progress=kill_midway), alone[sample])
    assert not worker.is_running()


@pytest.fixture
def scheduler():
    require(find_spec("distributed"), "the extra 'cluster'")
    import distributed

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **loopback
    ) as running:
        yield running.scheduler


def start_worker(stack, scheduler, name, folder):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.address]
    command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
    command += ["--no-nanny", "--nthreads=1", f"--name={name}", f"--local-directory={folder}"]
    process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def kill_one_midway(scheduler, processes):
    """Gives a list that will hold the number of tasks which the killed worker had."""
    from distributed import SchedulerPlugin

    lost = []

    class Killer(SchedulerPlugin):  # inside the scheduler, so the work cannot run ahead of it
        def transition(self, key, start, finish, *_, **__):
            if finish == "memory" and not lost:
                busiest = max(scheduler.workers.values(), key=lambda each: len(each.processing))
                lost.append(len(busiest.processing))
                processes[busiest.name].kill()

    scheduler.add_plugin(Killer())
    return lost


def test_dask_gives_the_same_though_one_of_two_workers_dies(alone, scheduler, command, tmp_path):
    with ExitStack() as stack:
        processes = {name: start_worker(stack, scheduler, name, tmp_path) for name in "ab"}
        servers.wait_until(lambda: len(scheduler.workers) == 2, "both join", servers.PATIENCE)
        for process in psutil.Process(), *(psutil.Process(p.pid) for p in processes.values()):
            listening = [each for each in process.net_connections() if each.status == "LISTEN"]
            assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
        lost = kill_one_midway(scheduler, processes)
        found = sample(scheduler=scheduler.address)
        assert lost[0] > 0
        servers.wait_until(lambda: len(scheduler.workers) == 1, "the loss is noticed")
        assert_identical(found, alone[sample])
        assert_identical(chart(scheduler=scheduler.address), alone[chart])

        SEIR.save(tmp_path / "seir.json")
        options = "--parameter=infectiousness", "--from=0.1", "--to=1", "--points=4", "--json"
        arguments = "sweep", tmp_path / "seir.json", *options
        assert command(*arguments, "--scheduler", scheduler.address)[:2] == command(*arguments)[:2]


def test_a_scheduler_without_workers_is_an_error_with_a_remedy(scheduler, monkeypatch):
    real = dask_pool._map

    def impatient(client, tasks):
        monkeypatch.setattr(dask_pool, "TIMEOUT_SECONDS", 0.1)
        return real(client, tasks)

    monkeypatch.setattr(dask_pool, "_map", impatient)
    with pytest.raises(epilexis.InputError, match="Start one with `dask worker`"):
        chart(scheduler=scheduler.address)
