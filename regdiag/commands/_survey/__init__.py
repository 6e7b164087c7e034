"""What `fit` and `influence` share: the survey of the rows, its findings, text and graphs."""
