"""The source of all randomness.

Each iteration has a salt. With `hash` for Spark's `xxhash64`, which the kernel reproduces:

    a node's sub-round           pmod(hash(salt, node), sub_rounds)
    its tie-break for a label    hash(salt, node, label); the highest wins

A node that leaves to be alone takes the label hash(salt, node), with the salt of iteration 0.

For one node and salt the hash is a bijection of the label, so a tie-break is never a tie itself.
"""

from hashlib import blake2b

from hlp_spark.algorithm.graph import Step


def salt(seed: int, step: Step, iteration: int) -> bytes:
    """Return the eight bytes that one iteration's hashes start from."""
    text = f"{seed},{step.level}{step.phase},{iteration}"
    return blake2b(text.encode(), digest_size=8).digest()


def salt_number(seed: int, step: Step, iteration: int) -> int:
    """Return the salt as the long that has the same hash."""
    return int.from_bytes(salt(seed, step, iteration), "little", signed=True)
