import os

import pytest

os.environ["ROOTFEM_WORKERS"] = "1"  # the tests share the cores already


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
