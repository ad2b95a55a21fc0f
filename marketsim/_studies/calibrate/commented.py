"""A calibrated scenario as a file, with a comment on where each figure came from."""

from marketsim._output.wording import count
from marketsim._scenario.toml_text import scenario_toml
from marketsim._units.registry import DEFAULT_KIND

from .page import ASSOCIATION, Calibration, explained


def scenario_file(result: Calibration, data_file: str) -> str:
    scenario = result.scenario.model_dump(mode="json", exclude_unset=True)
    scenario["data"]["file"], scenario["clock"]["start"] = data_file, result.scenario.clock.start
    facts, shares = result._facts, result.fit.set_index("rule")["explained"]
    days, held = facts["spans"]["all"], count(facts["spans"]["held back"]["days"], "day")
    example = DEFAULT_KIND.KEYS.GROUP
    comments = {
        "": f"Fitted by marketsim calibrate {facts['package_version']} to "
        f"{count(days['periods'], 'period')} from {days['first']} to {days['last']}."
        + "".join(f" WARNING: {warning}" for warning in result.warnings),
        "currency": "A label: nothing is converted.",
        "clock": "The latest complete days, up to a year of them. Earlier ones feed the beliefs.",
        "data.skip_incomplete_days": "Some of the days have gaps. Each run says which it skips.",
        "imbalance.model": 'The file\'s own imbalances. For new ones, choose "resampled", or else '
        '"autoregressive", which draws them with the three figures below.',
        "imbalance.std": "In MWh per period, as is the mean.",
        "imbalance.autocorrelation": "Between adjacent periods. The paper assumes 0.",
        "real_time": ASSOCIATION,
        "real_time.rule": f"On {held} held back, the share of the squared spread that each rule "
        f'explains: "slope" {explained(shares["slope"])}, "curve" {explained(shares["curve"])}, '
        f'and the paper\'s "proportional" {explained(shares["proportional"])}.',
        "real_time.slope": f"In {scenario['currency']}/MWh per MWh: least squares through zero.",
        "real_time.points": 'For rule = "curve": [imbalance, spread], and flat beyond the ends.',
        example: "An example, and not fitted: put your own load in its place.",
        f"{example}.shortfall": "Only 1% of the real-time prices are above the linear cost.",
    }
    return scenario_toml(scenario, comments)
