"""Long column names, cut so that they can still be told apart."""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable

from centralnorm.common.text import label_text


def distinct_names(names: Iterable[str], longest: int) -> dict[str, str]:
    """Return a short form of each name. One that no cut keeps distinct stays whole.

    Examples
    --------
    >>> names = [f"concentration_of_{metal}_in_the_topsoil" for metal in ("lead", "zinc")]
    >>> list(distinct_names(names, 20).values())
    ['conce…lead_in_the_t…', 'conce…zinc_in_the_t…']
    """
    whole = {name: label_text(name, sys.maxsize) for name in names}
    alike = defaultdict(set)
    for text in whole.values():
        alike[label_text(text, longest)].add(text)
    short: dict[str, str] = {}
    for cut, texts in alike.items():
        short |= _from_first_difference(texts, longest) if len(texts) > 1 else {min(texts): cut}
    counts = Counter(short.values())
    return {name: short[text] if counts[short[text]] == 1 else text for name, text in whole.items()}


def name_words(name: str) -> list[str]:
    """Split a name such as "max_speed" or "TopSpeed" where a line may break."""
    return re.split(r"(?<=[_.])(?=[^\W\d])|(?<=[a-z])(?=[A-Z])", name)


def _from_first_difference(texts: set[str], longest: int) -> dict[str, str]:
    """Keep a little of the shared start, and go on at the word in which the texts differ."""
    first, last, head = min(texts), max(texts), longest // 4
    shared = first[: next((i for i, letter in enumerate(first) if letter != last[i]), len(first))]
    word = len(re.sub(r"[^\W_]+$", "", shared))
    start, room = max(word, len(shared) - head, head), longest - head - 1
    rests = {text: text[start:] for text in texts}
    return {
        text: f"{text[:head]}…{rest}" if len(rest) <= room else f"{text[:head]}…{rest[: room - 1]}…"
        for text, rest in rests.items()
    }
