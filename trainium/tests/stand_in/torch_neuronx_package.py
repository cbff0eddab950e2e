"""Installed as `torch_neuronx`. The CPU plays the device, so transformers shares the model over gloo.

It also makes the stand-in `nki` take and return PyTorch's tensors, as AWS's does on that device.
"""

import types

import nki
import torch

from moe_lab_trainium.swap import runners


def _call_on_tensors(kernel, **arguments):
    assert nki.SETTINGS["NEURON_LOGICAL_NC_CONFIG"] == str(kernel.cores)
    assert nki.SETTINGS["NEURON_PLATFORM_TARGET_OVERRIDE"] == "trn2"
    arrays = {name: runners.to_array(v) if torch.is_tensor(v) else v for name, v in arguments.items()}
    outputs = nki.simulate(kernel)(**arrays)
    return (
        tuple(map(runners.to_tensor, outputs)) if isinstance(outputs, tuple) else runners.to_tensor(outputs)
    )


torch.neuron = types.SimpleNamespace(synchronize=lambda: None, is_available=lambda: False)
nki.Jitted.__call__ = _call_on_tensors

runners.DEVICE = "cpu"
