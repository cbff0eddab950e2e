"""A small byte-level BPE tokenizer, assembled from the same parts as Qwen's."""

from collections.abc import Iterator

from tokenizers import Regex, Tokenizer, decoders, models, normalizers, pre_tokenizers, processors, trainers

from training.corpus import Kind

VOCABULARY_SIZE = 4096
END_OF_TEXT = "<|endoftext|>"
SAMPLE_CHARACTERS = 12_000_000
QWEN_SPLIT = (
    r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}| ?[^\s\p{L}\p{N}]+[\r\n]*"
    r"|\s*[\r\n]+|\s+(?!\S)|\s+"
)


def _sample(kinds: list[Kind]) -> Iterator[str]:
    """Training documents, in each kind's share."""
    for kind in kinds:
        remaining = kind.share * SAMPLE_CHARACTERS
        for document in kind.documents.train:
            yield document
            remaining -= len(document)
            if remaining <= 0:
                break


def train_tokenizer(kinds: list[Kind]) -> Tokenizer:
    byte_level = {"add_prefix_space": False, "trim_offsets": False, "use_regex": False}
    tokenizer = Tokenizer(models.BPE())
    tokenizer.normalizer = normalizers.NFC()
    tokenizer.pre_tokenizer = pre_tokenizers.Sequence(
        [pre_tokenizers.Split(Regex(QWEN_SPLIT), "isolated"), pre_tokenizers.ByteLevel(**byte_level)]
    )
    tokenizer.post_processor = processors.ByteLevel(**byte_level)
    tokenizer.decoder = decoders.ByteLevel(**byte_level)
    trainer = trainers.BpeTrainer(
        vocab_size=VOCABULARY_SIZE,
        special_tokens=[END_OF_TEXT],
        initial_alphabet=pre_tokenizers.ByteLevel.alphabet(),
        show_progress=False,
    )
    tokenizer.train_from_iterator(_sample(kinds), trainer)
    return tokenizer
