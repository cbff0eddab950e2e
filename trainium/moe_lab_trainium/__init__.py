"""NKI kernels for Qwen3 MoE, with an interpreter, a cost model and a device runner. See README.md."""
