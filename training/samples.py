"""Texts that training never saw, which the notebook runs to show what each expert likes."""

from pathlib import Path

from tokenizers import Tokenizer

from training.corpus import Kind

SAMPLES_PER_KIND = 8
SAMPLE_TOKENS = 160
# Kinds that come from other people's work have texts of our own here, so that none of theirs is passed on.
OWN_TEXTS = Path(__file__).with_name("sample_texts")


def _opening(document: str, tokenizer: Tokenizer) -> str | None:
    """About SAMPLE_TOKENS tokens, ending with a line, if the document allows it."""
    offsets = tokenizer.encode(document).offsets
    if len(offsets) < SAMPLE_TOKENS * 1.1:
        return None
    earliest, latest = (offsets[int(SAMPLE_TOKENS * share) - 1][1] for share in (0.9, 1.1))
    end = document.rfind("\n", earliest, latest)
    return document[: end + 1] if end > 0 else None


def _texts(kind: Kind, tokenizer: Tokenizer) -> list[str]:
    own = OWN_TEXTS / f"{kind.id}.txt"
    if own.exists():
        return own.read_text("utf-8").split("---\n")
    openings = (_opening(document, tokenizer) for document in kind.documents.held_out)
    return [text for text in openings if text][:SAMPLES_PER_KIND]


def samples(kinds: list[Kind], tokenizer: Tokenizer) -> dict[str, object]:
    listed = [{"id": kind.id, "label": kind.label, "texts": _texts(kind, tokenizer)} for kind in kinds]
    return {"version": 1, "kinds": listed}
