# SPDX-License-Identifier: GPL-3.0-or-later
"""Inputs on which `scripts/fuzz` made a parser fail."""

import base64

import pytest
from fuzz_targets import SEEDS, TARGETS

pytestmark = pytest.mark.filterwarnings("error")
FINDINGS = {
    "a signalling NaN in the row": ("feedback", "Rgr4AAgAAHBBBAAAQQAACAAAcEEAAAC///dAQAAQwQ=="),
    "a predicted row of nearly zero left nobody to serve": (
        "feedback",
        "RxQUFBQUFBQUFBQUFBQURgoh/z0AYABwQTY2NjY2NjY2NjY2NjY2NjY2nZ2dnZ2dnZ2dnZ2dnZ2dnZ2dnZ2d"
        "nZ2dnZ2dnZ2dFEYKAAAAIf89FBSdnTY2NjY2NjY2NjY2Ng==",
    ),
    "a rate of 1e160": ("greeting", "AgAAAAEAAAAEAAAAAAAAAICELmE="),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_a_finding_stays_mended(name):
    target, data = FINDINGS[name]
    TARGETS[target](base64.b64decode(data))


@pytest.mark.parametrize("target", TARGETS)
def test_every_target_takes_the_seeds(target):
    for seed in SEEDS:
        TARGETS[target](seed)
