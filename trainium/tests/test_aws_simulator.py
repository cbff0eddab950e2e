"""Where AWS's SDK is installed, its simulator must agree with the reference too."""

import json
import sys
from pathlib import Path

import pytest
from stand_in import Host
from support import ROOT

from moe_lab_trainium.device.detect import MissingError, find_nki
from moe_lab_trainium.device.process import environment_for, run_program


def verdicts(python):
    # Without the override, AWS's simulator takes the hardware to be a Trainium3.
    environment = environment_for(python) | {"NEURON_PLATFORM_TARGET_OVERRIDE": "trn2"}
    script = Path(__file__).with_name("on_aws_simulator.py")
    start = "import runpy, sys; sys.path[:0] = sys.argv[2:]; runpy.run_path(sys.argv[1])"
    printed = run_program([python, "-c", start, script, ROOT, ROOT / "bench"], 900, environment)
    return json.loads(printed.splitlines()[-1])


def assert_all_match(verdicts):
    assert len(verdicts) == 56
    assert [case for case, matches in verdicts.items() if not matches] == []


def test_every_kernel_on_aws_simulator():
    try:
        python = find_nki().python
    except MissingError as error:
        pytest.skip(str(error))
    assert_all_match(verdicts(python))


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in uses shell scripts")
def test_the_same_script_runs_on_the_stand_in(tmp_path):
    assert_all_match(verdicts(Host(tmp_path).env["MOE_LAB_NKI_PYTHON"]))
