"""A rare spelling of a common label.

A rare label is either a slip of a common one, or a true label of its own that happens to be alike.
A slip is likelier the commoner the other label is, the more the difference looks like one of
typing, and the longer the word. A true label is likelier if it occurs more than once, if the column
has many other rare labels, and if its common labels are alike too, as codes are.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist

from centralnorm.checks.check import Check
from centralnorm.checks.equality import least_reported
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.table import Column, Table
from centralnorm.common.text import label_text
from centralnorm.common.types import Integers

#: Bounds on the model and the work: the labels kept of a column, the pairs of labels compared, and
#: the distinct labels and the length beyond which a column or a cell is free text.
MOST_KEPT, MOST_PAIRS, MOST_DISTINCT, LONGEST = 1000, 1_000_000, 30_000, 300
#: Marks that only separate words. Between digits, or as a sign, they have a meaning.
_SEPARATORS = re.compile(r"(?:[\s_'\u2019\"()]|[.,;:/](?!\d)|(?<=\D)-(?=[\s\w])(?!\d))+")
#: Words that number things, and so differ by one character without being misspelled.
_NUMBERING = re.compile(r".*\d.*|[ivx]+|.{0,2}|.*\W.*")


class Vocabulary(NamedTuple):
    """The labels that occur more than once in a column, the commonest first."""

    column: int
    texts: tuple[str, ...]
    counts: Integers
    #: So many of them are compared with other labels.
    n_common: int
    #: The most often that a label which was not kept can have occurred.
    other_count: int
    #: The number of rare labels that are like no common one.
    n_rare: int
    #: The share of the common labels that are one edit from another, about as common.
    crowding: float
    #: The number of labels that differ from a commoner one in case or punctuation only.
    n_reformatted: int


@dataclass(frozen=True, eq=False, kw_only=True)
class SpellingCheck(Check):
    """Find the labels that differ from a much commoner one by case, punctuation or a letter."""

    name = "spelling"

    vocabularies: tuple[Vocabulary, ...] = ()
    #: The log likelihood ratio of each kind of difference, in a word of `usual_length` letters.
    #: These and the next were set by judgement, and checked on real and published tables. True
    #: labels often differ by a replaced letter (Iran, Iraq), and hardly ever by an exchange.
    formatting: float = 6.3
    exchanged_letters: float = 5.5
    dropped_or_extra_letter: float = 4.6
    replaced_letter: float = 1.8
    two_edits: float = -2.0
    #: What is taken off if the first letter differs, which typists seldom get wrong.
    first_letter: float = 2.5
    usual_length: int = 5
    #: The weights of the logarithms of the word's length, of the rare label's count, of the number
    #: of other rare labels, and the weight of the crowding.
    length_weight: float = 2.5
    count_weight: float = 1.7
    rare_weight: float = 0.9
    crowding_weight: float = 10.0
    #: A table with far more variants of case and punctuation than this is written freely, and its
    #: owner does not count them as mistakes. The weight is that of the logarithm of the excess.
    usual_reformatted: float = 3.0
    freedom_weight: float = 1.5
    #: Beyond about this count, a label's being commoner still adds nothing.
    saturation: float = 300.0
    #: How often the common label is the true one, if the rare one is wrong.
    confidence: float = 0.85

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Keep the common labels of each column."""
        learned = (_vocabulary(j, column) for j, column in table.checked("label"))
        return cls(vocabularies=tuple(one for one in learned if one is not None))

    def run(self, table: Table) -> Result:
        """Compare each label with the common ones of the fit."""
        wanted = (one for one in self.vocabularies if table.columns[one.column].is_checked)
        return Result(Evidence.join(self._judge(table.columns[one.column], one) for one in wanted))

    @property
    def _looseness(self) -> float:
        """How many times the usual number of variants of case and punctuation the fit had."""
        return max(sum(one.n_reformatted for one in self.vocabularies) / self.usual_reformatted, 1)

    def _judge(self, column: Column, known: Vocabulary) -> Evidence:
        codes, texts = column.categories
        counts = dict(zip(known.texts, known.counts.tolist(), strict=True))
        strength, nearest = np.zeros(len(texts)), np.zeros(len(texts), int)
        for i, k, _ in _alike(texts, known.texts[: known.n_common]):
            count = counts.get(texts[i], known.other_count)
            if count < known.counts[k]:
                this = self._strength(texts[i], count, k, known)
                if this > strength[i]:
                    strength[i], nearest[i] = this, k

        rows = np.flatnonzero((strength >= least_reported(self._looseness))[codes])
        common = nearest[codes[rows]]
        why = [
            f'nearly "{label_text(known.texts[k])}", which {known.counts[k]:,} rows have'
            for k in common
        ]
        text = [known.texts[k] for k in common]
        return Evidence.on(
            rows, known.column, strength[codes[rows]], why, text=text, confidence=self.confidence
        )

    def _strength(self, text: str, count: int, k: int, known: Vocabulary) -> float:
        """Weigh a label of some count as a slip of the `k`-th common one."""
        commonness = -np.log(1 / known.counts[k] + 1 / self.saturation)
        by_counts = float(commonness - self.count_weight * np.log(count))
        rarity = self.rare_weight * np.log1p(known.n_rare)
        rare, common = _words(text), _words(known.texts[k])
        freedom = self.freedom_weight * np.log(self._looseness)
        # Each of the two signs of free text counts half for the kind of slip that it does not show.
        if "".join(rare) == "".join(common):
            shortness = min(np.log(len("".join(common)) / self.usual_length), 0)
            return float(by_counts + self.formatting + shortness - freedom - rarity / 2)
        crowding = self.crowding_weight * known.crowding
        return float(by_counts + self._typing(rare, common) - freedom / 2 - rarity - crowding)

    def _typing(self, rare: list[str], common: list[str]) -> float:
        """Return the log likelihood ratio of the difference between two labels, given as words."""
        if len(rare) != len(common):
            rare, common = ["".join(rare)], ["".join(common)]
            if abs(len(rare[0]) - len(common[0])) == 1:  # A letter that is a word: "type", "type A"
                return -np.inf
        changed = [pair for pair in zip(rare, common, strict=True) if pair[0] != pair[1]]
        if any(_NUMBERING.fullmatch(word) for pair in changed for word in pair):
            return -np.inf
        written, meant = changed[0]
        if len(changed) > 1 or OSA.distance(written, meant) > 1:
            kind = self.two_edits
        elif len(written) != len(meant):
            kind = self.dropped_or_extra_letter
        elif sorted(written) == sorted(meant):
            kind = self.exchanged_letters
        else:
            kind = self.replaced_letter
        kind -= self.first_letter * (written[0] != meant[0])
        return kind + self.length_weight * float(np.log(len(meant) / self.usual_length))


def _vocabulary(position: int, column: Column) -> Vocabulary | None:
    """Learn the labels of a column, unless none of them is common."""
    codes, texts = column.categories
    counts = np.bincount(codes[column.present], minlength=len(texts))
    if len(texts) > MOST_DISTINCT or counts.max(initial=0) < 3:
        return None
    ranked = np.argsort(-counts, kind="stable")
    kept = ranked[: min(int((counts > 1).sum()), MOST_KEPT)]
    common = kept[counts[kept] > 2][: MOST_PAIRS // len(texts)]

    is_rare, is_crowded = (counts == 1) | (counts == 2), np.zeros(len(common), dtype=bool)
    is_reformatted = np.zeros(len(texts), dtype=bool)
    for i, k, distance in _alike(texts, [texts[k] for k in common]):
        is_rare[i] = False
        is_reformatted[i] |= distance == 0 and counts[i] < counts[common[k]]
        is_crowded[k] |= distance == 1 and counts[i] > 2 and 4 * counts[i] > counts[common[k]]
    return Vocabulary(
        column=position,
        texts=tuple(texts[k] for k in kept),
        counts=counts[kept],
        n_common=len(common),
        other_count=int(counts[ranked[len(kept) :]].max(initial=1)),
        n_rare=int(is_rare.sum()),
        crowding=float(is_crowded.mean()),
        n_reformatted=int(is_reformatted.sum()),
    )


def _words(text: str) -> list[str]:
    """Return the words of a label, without case or accents."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", text)
    return _SEPARATORS.sub(" ", text.casefold()).split()


def _alike(texts: Sequence[str], common: Sequence[str]) -> Iterator[tuple[int, int, int]]:
    """Yield the positions of a text and of a common label within two edits, and their distance.

    Texts are only compared if they have the same digits, which keeps a column of codes cheap.
    """
    by_digits: dict[str, tuple[dict[int, str], dict[int, str]]] = {}
    for side, labels in enumerate((texts, common)):
        for i, label in enumerate(labels):
            if len(label) <= LONGEST and (letters := "".join(_words(label))):
                by_digits.setdefault(re.sub(r"\D+", "", letters), ({}, {}))[side][i] = letters
    for written, meant in by_digits.values():
        if written and meant:
            rows, columns = list(written), list(meant)
            queries, choices = list(written.values()), list(meant.values())
            distances = cdist(queries, choices, scorer=OSA.distance, score_cutoff=2, dtype=np.uint8)
            # Any two short labels are within two edits.
            allowed = np.array([min(len(letters) // 3, 2) for letters in choices])
            for i, k in np.argwhere(distances <= allowed).tolist():
                yield rows[i], columns[k], int(distances[i, k])
