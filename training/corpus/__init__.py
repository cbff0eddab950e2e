"""The five kinds of text, each split into training and held-out documents."""

from dataclasses import dataclass
from pathlib import Path

from training.corpus import arithmetic, prose, records, source_code
from training.corpus.split import Split, split_documents


@dataclass(frozen=True)
class Kind:
    id: str
    label: str
    share: float  # of the training tokens
    documents: Split


def build_corpus(packages: Path) -> list[Kind]:
    """`packages` is the folder that fetch.sh filled."""
    nltk = packages / "conda/lib/nltk_data/corpora"
    return [
        Kind("prose", "English prose", 0.38, split_documents(prose.english(nltk))),
        Kind("code", "Python code", 0.20, split_documents(source_code.python(packages))),
        Kind("arithmetic", "Arithmetic", 0.21, arithmetic.worksheets()),
        Kind("json", "JSON", 0.06, split_documents(records.json_documents())),
        Kind("portuguese", "Portuguese prose", 0.15, split_documents(prose.portuguese(nltk))),
    ]
