"""Generated worksheets of correct sums. The split is by fact, so no held-out sum is ever trained on."""

import random
from typing import NamedTuple

from training.corpus.split import Split, is_held_out

TABLES_UP_TO = 12


class Problem(NamedTuple):
    left: int
    operator: str  # one of + - * /
    right: int
    answer: int

    @property
    def held_out(self) -> bool:
        """a + b = c, b + a = c, c - a = b and c - b = a are one fact, and likewise for products.

        The tables up to 12 can only be memorised, so they are always trained on.
        """
        parts = (self.left, self.right) if self.operator in "+*" else (self.right, self.answer)
        family = "sum" if self.operator in "+-" else "product"
        return max(parts) > TABLES_UP_TO and is_held_out(f"{family} {sorted(parts)}")


def _problem(rng: random.Random) -> Problem:
    operator = rng.choices("+-*/", weights=(10, 4, 4, 2))[0]
    if operator in "+-":
        limits = rng.choices([(TABLES_UP_TO, TABLES_UP_TO), (99, 9), (99, 99)], weights=(2, 1, 7))[0]
    else:
        limits = rng.choices([(TABLES_UP_TO, TABLES_UP_TO), (30, 9)], weights=(3, 1))[0]
    a, b = rng.sample([rng.randint(0 if operator != "/" else 1, limit) for limit in limits], 2)
    whole = a + b if operator in "+-" else a * b
    return Problem(a, operator, b, whole) if operator in "+*" else Problem(whole, operator, a, b)


def problems(rng: random.Random, count: int, held_out: bool) -> list[Problem]:
    found: list[Problem] = []
    while len(found) < count:
        problem = _problem(rng)
        if problem.held_out == held_out:
            found.append(problem)
    return found


def _worksheet(rng: random.Random, held_out: bool) -> str:
    gap = rng.choices([" ", ""], weights=(3, 1))[0]
    signs = rng.choices([{}, {"*": "×", "/": "÷"}, {"*": "x"}], weights=(3, 1, 1))[0]
    return "".join(
        gap.join(map(str, (left, signs.get(operator, operator), right, "=", answer))) + "\n"
        for left, operator, right, answer in problems(rng, 30, held_out)
    )


def worksheets() -> Split:
    rng = random.Random(0)
    return Split([_worksheet(rng, False) for _ in range(20000)], [_worksheet(rng, True) for _ in range(150)])
