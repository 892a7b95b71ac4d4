import pandas

from brianeeg.sweeps.page import headline
from brianeeg.tasks.simulate.report import REPORT


def test_a_sweep_of_lesions_leads_with_alpha_and_one_of_other_models_does_not():
    scores = ["sd_uv", "peak_hz", "rate_hz", "complexity"]
    other = pandas.DataFrame(columns=["seed", *scores, "status"])
    twin = pandas.DataFrame(columns=["seed", *scores, "alpha_height_db", "status"])
    assert headline(REPORT, other) == ["complexity", "rate_hz", "peak_hz"]
    assert headline(REPORT, twin)[0] == "alpha_height_db"
