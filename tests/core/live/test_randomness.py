"""Which agents make the same picks: after `reseed()`, and in forked workers."""

import json
import os
import pickle
import signal
import threading
import time

import pytest

import tsvha_core as core

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

COPIES = {
    "made": lambda agent: agent,
    "restored": lambda agent: core.Agent.from_json(agent.to_json()),
    "unpickled": lambda agent: pickle.loads(pickle.dumps(agent)),
}


def picks(agent):
    return str([agent.select(among) for among in (None, range(20)) for _ in range(15)])


def in_a_fork(work):
    """What `work()` returns there, or an error if it fails or hangs."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            signal.alarm(120)
            os.write(writer, json.dumps(work()).encode())
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        text = pipe.read()
    os.waitpid(child, 0)
    return json.loads(text)


def picks_of_two_workers_and_their_parent(agent):
    picks(core.Agent(range(50)))  # Compiles once, and not in each worker.
    return [in_a_fork(lambda: picks(agent)), in_a_fork(lambda: picks(agent)), picks(agent)]


@pytest.mark.parametrize("copy", COPIES.values(), ids=COPIES)
@pytest.mark.parametrize(("seed", "distinct"), [(None, 3), (5, 1)])
def test_workers_differ_unless_there_is_a_seed(seed, distinct, copy):
    agent = copy(core.Agent(range(50), seed=seed))
    twin = COPIES["restored"](agent)
    all_picks = picks_of_two_workers_and_their_parent(agent)
    assert len(set(all_picks)) == distinct
    assert all_picks[-1] == picks(twin)


@pytest.mark.parametrize(("before", "after", "distinct"), [(5, None, 3), (None, 5, 1)])
def test_the_latest_seed_decides(before, after, distinct):
    agent = core.Agent(range(50), seed=before)
    agent.reseed(after)
    assert len(set(picks_of_two_workers_and_their_parent(agent))) == distinct


def test_reseeding_changes_the_picks_and_nothing_else():
    agent = core.Agent(range(50), seed=1)
    agent.update(3, 1)
    first, second, third = (core.Agent.from_json(agent.to_json()) for _ in range(3))
    first.reseed()
    second.reseed()
    assert len({picks(first), picks(second), picks(third)}) == 3
    assert first.estimates == agent.estimates
    first.reseed(1)
    assert first.to_json() == agent.to_json()


def test_a_fork_waits_for_another_threads_call():
    agent, inside = core.Agent(["a", "b"]), threading.Event()

    def slowly():
        inside.set()
        time.sleep(0.1)
        yield "a"

    thread = threading.Thread(target=agent.select, args=[slowly()])
    thread.start()
    inside.wait()
    assert in_a_fork(agent.select) in agent.arms
    thread.join()
