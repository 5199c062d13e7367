import os

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from tests.support import InlineExecutor
from vnskmed.cli import main
from vnskmed.core.jit import signatures

os.environ["VNSKMED_OFFLINE"] = "1"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _only_listed_signatures(monkeypatch):
    """The wheel ships the signatures in the list, so any other would make a user's call compile."""
    used = set()

    def note(module, kernel, signature):
        if module.startswith("vnskmed."):
            used.add(signatures.line_of(kernel, signature))

    monkeypatch.setattr("vnskmed.core.jit.internals.called_from", note)
    yield
    unlisted = "\n".join(sorted(used.difference(signatures.listed())))
    assert not unlisted, f"Convert the arguments, or add to vnskmed/core/jit/signatures.txt:\n{unlisted}"


@pytest.fixture
def no_data(monkeypatch, tmp_path):
    """A machine with no data files."""
    monkeypatch.delenv("VNSKMED_DATA", raising=False)
    monkeypatch.setenv("VNSKMED_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def cli(monkeypatch, tmp_path):
    """Runs a command in this process and an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("vnskmed.bench.executors.LocalExecutor", lambda jobs: InlineExecutor())

    def run(*arguments, status=0, stdin=None):
        with monkeypatch.context() as patch:
            if arguments[0] == "run":  # Figures take a second a run, and `tables --out` is tested with them.
                patch.setattr("vnskmed.bench.report.files.figures_of", lambda _: [])
            result = CliRunner().invoke(main, list(map(str, arguments)), input=stdin, catch_exceptions=False)
        assert status is None or result.exit_code == status, result.output
        return result

    return run


class FakeClock:
    """Stands still until it is advanced."""

    def __init__(self):
        self.seconds = 0.0

    def advance(self, seconds):
        self.seconds += seconds


@pytest.fixture
def fake_clock(monkeypatch):
    clock = FakeClock()
    monkeypatch.setattr("vnskmed.core.clock.now", lambda: clock.seconds)
    return clock
