import pytest


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        passed, *failed = (len(reporter.stats.get(key, []))
                           for key in ("passed", "failed", "error"))
        print(f"{passed} passed, {sum(failed)} failed")
