"""Short names for long texts, the same in every process."""

from hashlib import blake2b


def digest(text: str) -> str:
    return blake2b(text.encode(errors="backslashreplace"), digest_size=8).hexdigest()
