"""A pytest plug-in: one more worker than cores, for the time that the others spend waiting.

Tests of faults wait minutes for timeouts, and some would fail if a third test took their CPU. So
the spare worker has a low priority, and takes only tests of mathematics, which have no deadlines.
"""

import os

import pytest
from xdist.scheduler import LoadFileScheduling

SPARE = "gw0"


def is_mathematics(file):
    # A test of plug-ins starts Ray.
    return file.startswith("tests/core/") and not file.startswith("tests/core/plugins/")


class Scheduling(LoadFileScheduling):
    def _assign_work_unit(self, node):
        has_company = any(not other.shutting_down for other in self.nodes if other is not node)
        if node.gateway.id == SPARE and has_company:
            file = next(filter(is_mathematics, self.workqueue), None)
            if not file:
                return node.shutdown()
            self.workqueue.move_to_end(file, last=False)
        super()._assign_work_unit(node)


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers():
    return 1 + (yield)


def pytest_xdist_make_scheduler(config, log):
    return Scheduling(config, log)


def pytest_collection_finish():
    """Not sooner, since no worker starts until all have collected."""
    if os.environ.get("PYTEST_XDIST_WORKER") == SPARE:
        os.nice(10)
