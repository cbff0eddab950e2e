"""Generated JSON: made-up records of everyday shapes, on one line or indented."""

import json
import random
from collections.abc import Callable, Iterator

Record = dict[str, object]

NAMES = "Alice Bob Carol David Emma Frank Grace Hana Ivan John Kofi Lucia Maria Noah Omar Priya Sam Wei"
SURNAMES = "Brown Chen Garcia Ito Jones Khan Lee Miller Novak Okafor Patel Rossi Silva Smith"
COUNTRY_OF = {
    "Berlin": "Germany",
    "Cairo": "Egypt",
    "Delhi": "India",
    "Lima": "Peru",
    "Lisbon": "Portugal",
    "London": "United Kingdom",
    "Madrid": "Spain",
    "Nairobi": "Kenya",
    "New York": "United States",
    "Paris": "France",
    "Rome": "Italy",
    "Tokyo": "Japan",
}
THINGS = "apple bag book bottle camera chair clock coffee desk lamp laptop map pen phone table ticket"
COLOURS = "red green blue yellow black white orange"
TAGS = "admin art data design games history home math music news science sport travel web work"
STATUSES = {200: "OK", 201: "Created", 400: "Bad Request", 403: "Forbidden", 404: "Not Found"}


class _Maker(random.Random):
    def word(self, words: str) -> str:
        return self.choice(words.split())

    def flag(self) -> bool:
        return self.random() < 0.6

    def date(self) -> str:
        return f"{self.randint(1995, 2030)}-{self.randint(1, 12):02}-{self.randint(1, 28):02}"

    def some(self, record: Record) -> Record:
        """Drops a few fields and sometimes reorders the rest, so that no key has a fixed place."""
        fields = [field for field in record.items() if self.random() < 0.75] or list(record.items())
        if self.random() < 0.2:
            self.shuffle(fields)
        return dict(fields)

    def place(self) -> Record:
        city = self.choice(list(COUNTRY_OF))
        return {"city": city, "country": COUNTRY_OF[city]}

    def person(self) -> Record:
        name = self.word(NAMES)
        return self.some(
            {
                **({"id": self.randint(1, 999)} if self.flag() else {}),
                "name": name if self.flag() else f"{name} {self.word(SURNAMES)}",
                "age": self.randint(8, 85),
                "email": f"{name.lower()}@example.com",
                **(self.place() if self.flag() else {"address": self.place()}),
                "active": self.flag(),
                "tags": self.sample(TAGS.split(), self.randint(0, 3)),
            }
        )

    def product(self) -> Record:
        return self.some(
            {
                "id": self.randint(1, 9999),
                self.word("name title type"): self.word(THINGS),
                "color": self.word(COLOURS),
                "price": self.randint(50, 20000) / 100,
                "quantity": self.randint(1, 20),
                "in_stock": self.flag(),
            }
        )

    def order(self) -> Record:
        return self.some(
            {
                "order_id": self.randint(1000, 9999),
                "date": self.date(),
                "user": self.person(),
                "items": [self.product() for _ in range(self.randint(1, 3))],
                "status": self.word("pending paid shipped delivered"),
                "note": None,
            }
        )

    def weather(self) -> Record:
        return self.some(
            {
                **self.place(),
                "date": self.date(),
                "temperature": self.randint(-50, 380) / 10,
                "weather": self.word("sunny cloudy rain snow fog"),
                "values": [self.randint(0, 100) for _ in range(self.randint(2, 5))],
            }
        )

    def settings(self) -> Record:
        name = f"{self.word(TAGS)}-{self.word('app server client tools')}"
        return self.some(
            {
                "name": name,
                "version": ".".join(str(self.randint(0, 9)) for _ in range(3)),
                "description": f"A {self.word('small simple fast')} {name.replace('-', ' ')}",
                "url": f"https://example.com/{name}",
                "server": {"host": "localhost", "port": self.choice([80, 443, 3000, 8080])},
                "debug": self.flag(),
            }
        )

    def response(self) -> Record:
        status = self.choice(list(STATUSES))
        users = [self.person() for _ in range(self.randint(1, 3))]
        body: Record = {"count": len(users), "users": users}
        return {"status": status, "message": STATUSES[status], "data": body if status < 400 else None}


def json_documents() -> Iterator[str]:
    """Each document is a few values in one style."""
    maker = _Maker(0)
    shapes: list[Callable[[], Record]] = [
        maker.person,
        maker.product,
        maker.order,
        maker.weather,
        maker.settings,
        maker.response,
    ]
    for _ in range(8000):
        indent = maker.choice([None, None, None, 2, 2, 4])
        separators = (",", ":") if indent is None and maker.random() < 0.2 else None
        values = [shape() for shape in maker.choices(shapes, weights=(4, 2, 1, 1, 1, 1), k=4)]
        yield "".join(json.dumps(value, indent=indent, separators=separators) + "\n" for value in values)
