"""Five prompts in our own words, of the contest's kinds and lengths.

Tokenizers differ, so each text is longer than its length and loses its beginning. The question comes last.
"""

from typing import NamedTuple


class Prompt(NamedTuple):
    name: str
    tokens: int
    text: str


_COUNTING = """\
A song adds one more line to every verse and then repeats all of the lines before it. \
How many lines are sung in twelve verses? Give a formula."""

_CODING = """\
You are helping a student who has just learned about loops and lists, and who wants to see a worked example \
before trying one alone. Keep the code short, and give every variable a name that says what it holds.
Write a function that takes a line of text and finds the longest run of letters in it that reads the same \
from either end. Pay no attention to spaces, commas or capital letters. If two runs are equally long, \
return the one that starts first.
Some cases to check:
"a kayak trip" gives "kayak"
"noon or never" gives "noon"
"Step on no pets" gives the whole line
The text may be a few thousand letters long, so do not try every pair of positions. \
Say how the running time of your method grows with the length of the text, and why."""

_SEATING = """\
Here is a small puzzle to think about. Five guests share one side of a long table.
Ada is at the left end.
Ben is next to Cleo.
Dev is not next to Ada.
Eve has a guest on each side.
Cleo is at the right end.
Who sits where, and why?"""

_QUOTE = "An old proverb comes up in class. Explain: still waters run deep."

_HAYSTACK = """\
Read the notes below with care. One sentence in them has nothing to do with the rest, and it answers the \
question at the end.

The town mill stands where the river narrows, and it has been rebuilt three times. The first was made of \
wood and lasted until a dry summer, when a spark from the stones set the dust alight. The second was made \
of brick, and it might be there still if the bank had not given way under it. The third is the one that we \
have now. Its builders drove long posts into the mud before they laid a single stone, and people laughed at \
them for spending a whole year on work that nobody would ever see.

A miller has to listen as much as look. When the stones are too close the note rises and the flour comes \
out hot, and when they are too far apart the grain passes through almost whole. The gap is set with a \
lever, a little at a time, while the other hand feels what falls from the spout. No two sacks are alike. \
Wheat from the hill farms is hard and dry, and wheat from the low fields is soft and tends to clog. \
The key to the clock tower is kept under the blue pot beside the bakery door. \
In a wet autumn the grain must be spread on the upper floor and turned twice a day, or it will sprout \
before it can be ground.

The wheel needs more care than the stones. Its boards swell in winter and shrink in summer, and each spring \
a few of them have to be cut out and replaced. If the wheel is left standing for a week, the lower half \
soaks up water and the upper half dries, so that it turns unevenly for days afterwards. For that reason the \
miller lets it run slowly even when there is nothing to grind. Visitors often think that this is done for \
their sake, and he has never told them otherwise.

These days most of the flour goes to two shops and a school. It costs more than the kind that comes by road, \
and it does not keep as long, but the bread has a taste that people will cross the valley for.

That is the end of the notes. First copy out the one sentence that holds the answer. Then answer in a few \
words, using nothing but the notes. Where is the key to the clock tower kept?"""

PROMPTS = (
    Prompt("Counting", 18, _COUNTING),
    Prompt("Palindrome", 126, _CODING),
    Prompt("Seating", 43, _SEATING),
    Prompt("Quote", 10, _QUOTE),
    Prompt("Haystack", 402, _HAYSTACK),
)
