"""This release's number. It rises whenever the same input may give other rows."""

RELEASE = "0.3.0"
