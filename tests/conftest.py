"""`--forbid-skips`, with which CI proves that no test was left out for want of a tool."""

import pytest

from tests.support import needs_data

EXCUSE = needs_data.kwargs["reason"]


def pytest_addoption(parser):
    parser.addoption(
        "--forbid-skips",
        action="store_true",
        help="fail any test that is skipped, except for want of the reference data",
    )


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return judged((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return judged((yield), collector.config)


def judged(report, config):
    if config.getoption("forbid_skips") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if EXCUSE not in reason:
            report.outcome, report.longrepr = "failed", f"--forbid-skips: {reason}"
    return report
