import torch
from transformers import AutoTokenizer, Qwen3MoeConfig

from training.corpus import Kind
from training.corpus.split import Split
from training.export import export_model
from training.fixtures.trace import load
from training.model import bundled_settings, initial_weights
from training.tokenizer import train_tokenizer


def test_transformers_reads_back_the_weights_and_the_tokenizer(tmp_path):
    tokenizer = train_tokenizer([Kind("prose", "Prose", 1, Split(["the cat sat on 1234 mats"] * 5, []))])
    settings = bundled_settings(tokenizer.get_vocab_size(), 0) | {"num_experts": 12}
    weights = initial_weights(Qwen3MoeConfig.from_dict(dict(settings)), seed=0)
    export_model(tmp_path, weights, settings, tokenizer)

    rounded = {name: weight.bfloat16().float() for name, weight in weights.items()}
    torch.testing.assert_close(dict(load(tmp_path).named_parameters()), rounded, atol=0, rtol=0)
    reloaded = AutoTokenizer.from_pretrained(tmp_path)
    text = "the cat 🙂 专家\r\n\x00"
    assert reloaded.encode(text) == tokenizer.encode(text).ids
    assert reloaded.decode(reloaded.encode(text)) == text
    assert reloaded.tokenize("1234") == ["1", "2", "3", "4"]
    assert reloaded.eos_token_id == 0
