"""One call that runs transformers' Qwen3-MoE on our NKI kernels. It needs the `model` extra.

    model = AutoModelForCausalLM.from_pretrained(folder)
    swap = use_nki_kernels(model)
    model.generate(...)
    swap.undo()

docs/paper.md says what is swapped, and what stays in PyTorch.
"""

from . import requirements  # noqa: F401
from .model import Swap, use_nki_kernels
from .operations import Tally

__all__ = ["Swap", "Tally", "use_nki_kernels"]
