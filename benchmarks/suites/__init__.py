"""Every suite, by name."""

from benchmarks.suites import beyond, paper, published, stress, unlisted, verdicts

SUITES = {
    suite.name: suite for module in (paper, published, stress, verdicts, unlisted, beyond) for suite in module.SUITES
}
