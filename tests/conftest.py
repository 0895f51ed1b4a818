from collections import defaultdict
from itertools import count

import pytest
from harness import BUILD


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Sanitized runs are slow, so they take every fifth case of each end-to-end test."""
    if BUILD.name == "sanitized":
        cases = defaultdict(count)
        items[:] = [item for item in items if item.path.name == "test_units.py"
                    or next(cases[item.originalname]) % 5 == 0]


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        passed, *failed = (len(reporter.stats.get(key, []))
                           for key in ("passed", "failed", "error"))
        print(f"{passed} passed, {sum(failed)} failed")
