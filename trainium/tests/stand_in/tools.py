"""Run as neuron-ls and neuron-explorer."""

import argparse
import json
import os
import sys
from pathlib import Path

FAULT = os.environ.get("STAND_IN_FAULT")


def neuron_ls(arguments):
    if FAULT == "driver":
        sys.exit("the Neuron driver is not loaded")
    chip = {"neuron_device": 0, "nc_count": 4, "logical_neuroncore_config": 2, "memory_size": 103079215104}
    if arguments == ["--json-output"]:
        print({"empty": "[]", "rubbish": "<html>"}.get(FAULT, json.dumps([chip])))
    else:
        print(f"instance-type: {'trn1.2xlarge' if FAULT == 'trn1' else 'trn2.3xlarge'}\n+--------+")


def neuron_explorer(arguments):
    parser = argparse.ArgumentParser()
    parser.add_argument("command", choices=["capture", "view"])
    for flag in ("-n", "-s", "--profile-nth-exec", "--output-format"):
        parser.add_argument(flag)
    options = parser.parse_args(arguments)
    assert Path(options.n).is_file()
    if options.command == "capture":
        Path(options.s.replace(".ntff", f"_exec_{options.profile_nth_exec}.ntff")).touch()
    else:
        assert Path(options.s).is_file()
        assert options.output_format == "summary-json"
        print(json.dumps({} if FAULT == "summary" else {"n_1234": {"total_time": 4.2e-05}}))


if __name__ == "__main__":
    {"neuron-ls": neuron_ls, "neuron-explorer": neuron_explorer}[sys.argv[1]](sys.argv[2:])
