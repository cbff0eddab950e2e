"""A checkpoint and the prompts' tokens, through transformers."""

from typing import Any

import torch
import transformers

from ..errors import RunError
from .settings import Settings

transformers.logging.set_verbosity_error()
transformers.logging.disable_progress_bar()


def _from_pretrained(loader: Any, settings: Settings, what: str, **options: Any) -> Any:
    try:
        return loader.from_pretrained(settings.model, **options)
    except (OSError, ValueError, ImportError) as error:
        raise RunError("invalid-job", f"Cannot load {what} of {settings.model}: {error}"[:400]) from error


def load_config(settings: Settings) -> Any:
    config = _from_pretrained(transformers.AutoConfig, settings, "the config", trust_remote_code=False)
    if config.model_type != "qwen3_moe":
        raise RunError("invalid-job", f"{settings.model} is a {config.model_type} model, not a qwen3_moe.")
    return config


def load_model(settings: Settings, dtype: str, **placement: Any) -> Any:
    loader = transformers.Qwen3MoeForCausalLM
    return _from_pretrained(loader, settings, "the weights", dtype=getattr(torch, dtype), **placement)


def load_prompts(settings: Settings) -> list[torch.Tensor]:
    """Each is [1, tokens], on the CPU."""
    tokenizer = _from_pretrained(transformers.PreTrainedTokenizerFast, settings, "the tokenizer")
    return [
        torch.tensor([tokenizer.encode(prompt.text, add_special_tokens=False)[-prompt.tokens :]])
        for prompt in settings.prompts
    ]
