"""One column at a time: scores, cutoffs, ties and placeholders."""
