"""A pytest plug-in: one more worker than cores, for the time that the others spend waiting.

Tests of faults wait minutes for timeouts, and some would fail if a third test took their CPU. So
the spare worker has a low priority, and takes only long statistics, which have no deadlines. The
others take what is left of those at the end, test by test, and so all finish together.
"""

import os

import pytest
from xdist.scheduler import LoadFileScheduling

SPARE = "gw0"
# Their tests share no fixtures, so any worker may take any one.
STATISTICS = (
    "tests/core/test_reference",
    "tests/core/compiled/test_frozen",
    "tests/core/compiled/test_whole_runs",
)


class Scheduling(LoadFileScheduling):
    def _split_scope(self, nodeid):
        return nodeid if nodeid.startswith(STATISTICS) else super()._split_scope(nodeid)

    def _assign_work_unit(self, node):
        has_company = any(not other.shutting_down for other in self.nodes if other is not node)
        if node.gateway.id == SPARE and has_company:
            test = next((unit for unit in self.workqueue if unit.startswith(STATISTICS)), None)
            if not test:
                return node.shutdown()
            self.workqueue.move_to_end(test, last=False)
        super()._assign_work_unit(node)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.nodeid.startswith(STATISTICS))


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers():
    return 1 + (yield)


def pytest_xdist_make_scheduler(config, log):
    return Scheduling(config, log)


def pytest_collection_finish():
    """Not sooner, since no worker starts until all have collected."""
    if os.environ.get("PYTEST_XDIST_WORKER") == SPARE:
        os.nice(10)
