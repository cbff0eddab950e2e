"""Held-out texts that the notebook runs to show what each expert likes."""

import re

from tokenizers import Tokenizer

from training.corpus import Kind

SAMPLES_PER_KIND = 8
SAMPLE_TOKENS = 200
# These go on a classroom's screen, so politics, violence and licence headers are passed over.
DISTRACTING = re.compile(
    r"\b(america|congress|govern|federal|nation|president|soviet|tax|wars?\b|militar|forces|weapon|kill|murder"
    r"|dead|death|dr[iu]nk|poster child|copyright|breaking bad|escrav|mort[eoa]|matar|missa\b)",
    re.IGNORECASE,
)


def _opening(document: str, tokenizer: Tokenizer) -> str | None:
    """About SAMPLE_TOKENS tokens, ending with a line or a sentence, if the document allows it."""
    offsets = tokenizer.encode(document).offsets
    if len(offsets) < SAMPLE_TOKENS * 1.1:
        return None
    earliest, latest = (offsets[int(SAMPLE_TOKENS * share) - 1][1] for share in (0.9, 1.1))
    end = max(document.rfind(ending, earliest, latest) for ending in ("\n", ". "))
    return document[: end + 1] if end > 0 else None


def samples(kinds: list[Kind], tokenizer: Tokenizer) -> dict[str, object]:
    listed = []
    for kind in kinds:
        openings = (_opening(document, tokenizer) for document in kind.documents.held_out)
        texts = [text for text in openings if text and not DISTRACTING.search(text)][:SAMPLES_PER_KIND]
        listed.append({"id": kind.id, "label": kind.label, "texts": texts})
    return {"version": 1, "kinds": listed}
