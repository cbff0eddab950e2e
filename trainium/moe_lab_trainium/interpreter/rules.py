"""How the interpreter says no."""

from typing import NoReturn


class KernelError(Exception):
    """The kernel breaks a rule of NKI or of the hardware, or needs something that we do not interpret."""


def unsupported(feature: str) -> NoReturn:
    raise KernelError(f"moe-lab's interpreter does not implement {feature}")
