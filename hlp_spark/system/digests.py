"""Short names for long texts, the same in every process."""

from hashlib import blake2b
from importlib import resources

KERNEL_PACKAGES = ("hlp_spark.compiled", "hlp_spark.engines.kernel")


def digest(text: str) -> str:
    return blake2b(text.encode(errors="backslashreplace"), digest_size=8).hexdigest()


def digest_of_code(*packages: str) -> str:
    """Return a digest of the modules of these packages, installed or in a zip."""
    files = (file for package in packages for file in resources.files(package).iterdir())
    sources = (file.read_text("utf-8") for file in files if file.name.endswith(".py"))
    return digest("".join(sorted(sources)))
