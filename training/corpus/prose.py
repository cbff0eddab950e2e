"""English and Portuguese prose from NLTK's data, one paragraph to a line."""

import random
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

PASSAGE_CHARACTERS = 4000
BOOKS = ("austen-*", "bryant-*", "burgess-*", "carroll-*", "chesterton-*", "edgeworth-*")

# Old books carry slurs and oaths, and a dictionary covers everything. Paragraphs with these are left out.
UNSUITABLE = re.compile(
    r"\b(nigg|negr[oae]|mulat|crioul|darkie|darky|coon|chinam[ae]n|japs?\b|jew(s|ess|ish)?\b|gips|gyps|savages"
    r"|squaw\b|redskin|retard|fag(got)?s?\b|fuck|shit|piss|bitch|bastard|damn|whore|slut|prostitut|porn|erotic"
    r"|sex(?!t)|rap(e|ed|es|ist|ing)\b|penis|vagina|masturb|orgasm|suic[ií]d|cocaine|heroin\b)",
    re.IGNORECASE,
)


def _passages(paragraphs: Iterable[str]) -> Iterator[str]:
    """Runs of whole paragraphs, without headings and other scraps."""
    passage = ""
    for paragraph in paragraphs:
        line = " ".join(paragraph.replace("_", "").split())
        if len(line) < 12 or line.isupper() or line.startswith("[") or UNSUITABLE.search(line):
            continue
        passage += line + "\n"
        if len(passage) >= PASSAGE_CHARACTERS:
            yield passage
            passage = ""
    if passage:
        yield passage


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8")
    except UnicodeDecodeError:
        return path.read_text("cp1252", errors="ignore")


def _book(path: Path) -> Iterator[str]:
    return _passages(re.split(r"\n\s*\n", _read(path)))


def _wordnet_sentences(folder: Path) -> list[str]:
    """WordNet's usage examples: the corpus's only everyday modern English."""
    examples = {
        example.strip()
        for part in ("noun", "verb", "adj", "adv")
        for example in re.findall(r'[;:] "([A-Za-z][^"\n]+)"', _read(folder / f"data.{part}"))
    }
    sentences = sorted(
        {
            example[0].upper() + example[1:] + ("" if example[-1] in ".?!" else ".")
            for example in examples
            if len(example.split()) >= 5
        }
    )
    random.Random(0).shuffle(sentences)
    return sentences


def english(nltk: Path) -> Iterator[str]:
    for pattern in BOOKS:
        for path in sorted((nltk / "gutenberg").glob(pattern)):
            yield from _book(path)
    for folder in ("state_union", "inaugural"):
        for path in sorted((nltk / folder).glob("*.txt")):
            yield from _passages(re.sub(r"[(\[]Applause\.?[)\]]", "", _read(path)).splitlines())
    yield from _passages(_wordnet_sentences(nltk / "wordnet"))


def portuguese(nltk: Path) -> Iterator[str]:
    """Machado de Assis's novels and short stories."""
    for folder in ("romance", "contos"):
        for path in sorted((nltk / "machado" / folder).glob("*.txt")):
            yield from _book(path)
