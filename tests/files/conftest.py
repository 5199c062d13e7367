import pytest

from vnskmed.files.choices import Choices
from vnskmed.files.detect import load_file


@pytest.fixture
def load(tmp_path):
    def load(content, **choices):
        (path := tmp_path / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_file(str(path), Choices(**choices))

    return load
