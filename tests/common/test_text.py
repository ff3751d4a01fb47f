import numpy as np
import pytest

from centralnorm.common.text import label_text, number_text, range_texts, transform_text


@pytest.mark.parametrize(
    ("label", "text"),
    [(("BMW", "i3"), "BMW i3"), ("a\n\x00\x1bb\u202e\ud800", "a b"), ("$5", "$5"), (7, "7")],
)
def test_a_label_is_one_printable_line(label, text):
    assert label_text(label) == text


def test_long_labels_keep_both_ends():
    text = label_text("start" + "x" * 10_000 + "end")
    assert (text[:5], text[-3:], len(text)) == ("start", "end", 28)


@pytest.mark.parametrize(
    ("value", "text"),
    [(1139985.0, "1139985"), (0.123456, "0.1235"), (-0.0, "0"), (2e-9, "2e-9"), (np.inf, "inf")],
)
def test_numbers_are_short_but_keep_their_whole_part(value, text):
    assert number_text(value) == text


def test_the_ends_of_a_narrow_range_differ():
    assert range_texts(51.50012, 51.50019) == ("51.50012", "51.50019")


def test_a_column_without_lambda_says_why():
    assert transform_text("tied", np.nan) == "Not transformed (tied)"
