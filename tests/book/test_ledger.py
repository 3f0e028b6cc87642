"""claims.json, format 1, and the ledger page."""

import json
import operator
from collections import Counter

import pytest

# Each paper's results. A chapter may settle more.
REQUIRED = {
    "hattaf2013": "prop-2.1 eq-3.1 thm-3.1 thm-3.2 thm-4.1",
    "bernoussi2017": "omega table-1 prop-2.1 prop-2.2 lemma-2.1 thm-2.1 thm-3.1 "
    "fig-1 fig-2 comparison",
    "bernoussi2020": "lemma-2 lemma-3 prop-4 thm-5 lemma-6 cor-7 thm-8",
    "iggidr2010": "eq-2.9 threshold prop-3.1 lemma-3.1 thm-3.1 prop-3.2 thm-4.1 thm-4.2 lemma-4.1 "
    "lemma-4.2 lemma-4.3 lemma-4.4 lemma-4.5 lemma-4.6 thm-4.3",
    "laid2020": "eq-7 eq-10 thm-2.1 eq-11 thm-2.2 ladm thm-4.1 repaired",
}
MISS = {
    "below": operator.sub,
    "at_most": operator.sub,
    "above": lambda value, bound: bound - value,
    "at_least": lambda value, bound: bound - value,
    "equals": lambda value, bound: abs(value - bound),
}


@pytest.fixture
def claims(site):
    return json.loads((site / "claims.json").read_text("utf-8"))


def test_every_result_is_settled_once(claims):
    found = [(claim["paper"], claim["id"]) for claim in claims]
    assert len(set(found)) == len(found)
    assert {(paper, id) for paper, ids in REQUIRED.items() for id in ids.split()} <= set(found)


def test_format_1(claims):
    for claim in claims:
        assert claim["format"] == 1
        assert {"paper", "id", "verdict", "statement", "url", "checks"} <= set(claim)
        assert claim["checks"]
        for check in claim["checks"]:
            assert {"role", "label", "cases", "as_printed"} <= set(check)
            miss = MISS[check["relation"]](check["value"], check["bound"])
            assert (miss <= check["tolerance"]) == (check["outcome"] == "holds")
            assert (miss > 100 * check["tolerance"]) == (check["outcome"] == "broken")


def test_each_claim_is_in_the_ledger_and_links_to_its_box(claims, site):
    ledger = (site / "book/ledger.html").read_text("utf-8")
    for claim in claims:
        page, anchor = claim["url"].split("#")
        assert f'id="{anchor}"' in (site / page).read_text("utf-8")
        assert f'href="{claim["url"].removeprefix("book/")}"' in ledger


def test_the_readme_counts_are_those_of_the_build(claims, site):
    readme = " ".join((site.parents[1] / "README.md").read_text("utf-8").split())
    count = Counter(claim["verdict"] for claim in claims)
    assert (
        f"settles {len(claims)} claims: {count['reproduced']} reproduced, {count['corrected']} "
        f"corrected, {count['refuted']} refuted, {count['proof-gap']} with a gap in the proof and "
        f"{count['vacuous']} vacuous"
    ) in readme
