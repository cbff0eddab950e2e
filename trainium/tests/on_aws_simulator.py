"""Runs every kernel through `nki.simulate`, on whichever `nki` this Python has. Prints the verdicts."""

import json

import nki
from jobs import KERNELS, make_job

from moe_lab_trainium.job import parse_job
from moe_lab_trainium.run import check_outputs
from moe_lab_trainium.workloads import WORKLOADS

verdicts = {}
for kernel in KERNELS:
    for variant in WORKLOADS[kernel].variants:
        for dtype, cores in (("float32", 1), ("bfloat16", 2)):
            fields = make_job(kernel, 129, 32 if kernel == "rope" else 200, 300, variant=variant)
            job = parse_job(json.dumps(fields | {"dtype": dtype, "cores": cores}).encode())
            inputs = job.generate_inputs()
            launch = job.launch(inputs)
            returned = nki.simulate(launch.source.load()[cores])(**launch.arguments)
            arrays = returned if isinstance(returned, tuple | list) else [returned]
            outputs = dict(zip(job.workload.outputs, arrays, strict=False))
            verdicts[f"{kernel} {variant} {dtype}"] = check_outputs(job, inputs, outputs)["matches"]
print(json.dumps(verdicts))
