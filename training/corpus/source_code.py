"""Python from the standard library and from a collection of textbook algorithms."""

import re
from collections.abc import Iterator
from pathlib import Path

from training.corpus.prose import UNSUITABLE

# Tests, tables and generated files.
SKIPPED = re.compile(
    r"(^|/)(tests?|idle_test|site-packages|encodings|pydoc_data|lib2to3|config-[^/]*)/"
    r"|_sysconfigdata|entities\.py|locale\.py|this\.py"
)
DOCSTRING = re.compile(r'^( *)r?"""\s*([^\n]*?) *(?:\n.*?)??"""$', re.MULTILINE | re.DOTALL)
# What people type into the notebook is closer to a textbook than to a library.
TEXTBOOK_COPIES = 3


def _modules(folder: Path) -> Iterator[str]:
    for path in sorted(folder.rglob("*.py")):
        if SKIPPED.search(path.relative_to(folder).as_posix()):
            continue
        # Docstrings are cut to a line, or much of this kind would be English.
        text = DOCSTRING.sub(r'\1"""\2"""', path.read_text("utf-8"))
        lines = [line for line in text.splitlines() if not UNSUITABLE.search(line)]
        if len(lines) >= 8:
            yield "\n".join(lines) + "\n"


def python(packages: Path) -> list[str]:
    textbook = list(_modules(packages / "pypi/algorithms"))
    return [*_modules(packages / "conda/lib/python3.11"), *textbook * TEXTBOOK_COPIES]
