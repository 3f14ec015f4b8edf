"""The same script on 1 to 4 ranks. Its roots and boundaries are so local that some ranks hold none."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

TINY = Path(__file__).with_name("tiny.py")


def run(ranks, script=TINY):
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    command = [mpirun, "-n", str(ranks), sys.executable, script]
    # There may be more ranks than cores, so one that waits should give way.
    environment = os.environ | {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "1"}
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            output, errors = process.communicate(timeout=240)
        finally:
            process.terminate()  # unlike a kill, this lets mpirun end its ranks
    assert process.returncode == 0, errors
    return json.loads(output)


@pytest.fixture(scope="module")
def serial():
    return run(1)


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_all_models_agree_with_one_rank(serial, ranks):
    for model, found in run(ranks).items():
        assert found.keys() == serial[model].keys()
        assert found.pop(".balance_error") < 1e-6
        within = (
            1e-4 if model in ("solutes", "frost") else 1e-6
        )  # their linear solves are iterative, and stop there
        for key, value in found.items():
            assert value == approx(serial[model][key], rel=within, abs=1e-9), (model, key)
