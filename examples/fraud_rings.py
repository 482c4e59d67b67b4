"""Find rings of accounts that share devices, although three public devices link them all.

Usage: python examples/fraud_rings.py
"""

import logging
import random
import sys

import pandas as pd

import hlp_spark

RINGS = 100
PUBLIC_DEVICES = ["airport-wifi", "library-pc", "unknown"]


def made_up_data(customers: int = 5000, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return logins as (account, device), and the accounts with their age and any true ring.

    A customer has a device or two. The accounts of a ring are new, and share three devices.
    """
    draw, logins = random.Random(seed), []
    accounts: list[tuple[str, int, int | None]] = []
    for number in range(customers):
        accounts.append((account := f"customer-{number}", draw.randint(1, 3000), None))
        logins += [(account, f"phone-{number}-{own}") for own in range(draw.randint(1, 2))]
    for ring in range(RINGS):
        for number in range(draw.randint(6, 12)):
            accounts.append((account := f"mule-{ring}-{number}", draw.randint(1, 30), ring))
            logins += [(account, f"burner-{ring}-{used}") for used in draw.sample(range(3), 2)]
    for account, _, own_ring in accounts:
        chance = 0.1 if own_ring is None else 0.5
        logins += [(account, device) for device in PUBLIC_DEVICES if draw.random() < chance]
    return (
        pd.DataFrame(logins, columns=["account", "device"]),
        pd.DataFrame(accounts, columns=["id", "age_in_days", "ring"]).assign(side="left"),
    )


def rings_found(hierarchy: hlp_spark.Hierarchy, accounts: pd.DataFrame) -> int:
    """Count the rings whose accounts are just those of one community."""
    labels = accounts[["id", "side"]].assign(label=accounts["ring"].fillna(-1))
    matches = hierarchy.matches(labels)
    return int((matches["jaccard"] == 1).sum())


def main() -> None:
    logging.basicConfig(stream=sys.stdout, format="Warning: %(message)s")
    logins, accounts = made_up_data()
    with hlp_spark.detect(logins, bipartite=True) as hierarchy:
        print(f"Without max_degree, {rings_found(hierarchy, accounts)} of {RINGS} rings are found.")

    with hlp_spark.detect(logins, bipartite=True, max_degree=100) as hierarchy:
        print(f"With max_degree, {rings_found(hierarchy, accounts)} of {RINGS} rings are found.")
        members = hierarchy.membership()
        ages = hierarchy.describe(accounts.drop(columns="ring"), top=1)

    sizes = members[members["side"] == "left"].groupby("community").size().rename("accounts")
    suspects = ages.join(sizes[sizes >= 5], on="community", how="inner")
    print(f"\n{len(suspects)} communities have five accounts or more. The largest are:")
    print(suspects.head(3).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
