"""The verdicts on the claims in the paper's text."""

import pandas as pd

from helpers.checkout import ROOT
from paper.claims import claims


def test_the_papers_own_figures_decide_its_claims():
    published = {path.stem: pd.read_csv(path) for path in (ROOT / "config" / "published").glob("*.csv")}
    published["table2"] = published["table2"].assign(markets=50, linear_markets=18, nonlinear_markets=32)
    verdicts = claims(published | {"noise": pd.DataFrame()}, "published").set_index("claim")["verdict"]
    assert verdicts["EAP saves over 30% on unit demand at ε = 0.05"] == verdicts["Uniform saves least"] == "false"
    assert verdicts["Savings usually fall with buyers"] == verdicts["EAP reaches a better ε than EA"] == "holds"
    assert verdicts["Larger noise behaves alike on GSVM and LSVM"] == "not run"
