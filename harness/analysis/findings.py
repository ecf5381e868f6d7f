"""Everything that the tables say about some runs."""

from dataclasses import dataclass

import pandas as pd

from harness.analysis.comparisons import Ranking, caveats, mark_leaders, pairwise, ranking
from harness.analysis.labels import label
from harness.analysis.published import published_claims
from harness.analysis.summary import summarise


@dataclass(frozen=True)
class Findings:
    runs: pd.DataFrame
    summary: pd.DataFrame
    pairs: pd.DataFrame
    ranking: Ranking
    claims: pd.DataFrame
    caveats: list[str]


def analyse(stored_runs: pd.DataFrame) -> Findings:
    runs = label(stored_runs)
    pairs = pairwise(runs)
    summary = mark_leaders(summarise(runs), pairs)
    return Findings(
        runs, summary, pairs, ranking(summary), published_claims(summary), caveats(runs)
    )
