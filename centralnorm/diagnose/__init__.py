"""From unusual to wrong: kinds of mistake, probabilities and findings."""
