import pytest

from vnskmed.runtime import threads


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/job/step", {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000"}, (2,)),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, (1,)),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, ()),
    ],
)
def test_container_quotas(tmp_path, membership, files, quotas):
    for name, text in {**files, "own": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert threads.cpu_quotas(tmp_path, tmp_path / "own") == quotas


@pytest.mark.parametrize(
    ("asked", "quotas", "cores"),
    [("", (), 8), ("3,2", (), 3), ("0", (), 8), ("many", (4,), 4), ("99", (), 8)],
)
def test_the_least_limit_counts(monkeypatch, asked, quotas, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(threads, "cpu_quotas", lambda: quotas)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert threads.usable_cores() == cores
