# SPDX-License-Identifier: GPL-3.0-or-later
"""Text from users and files, made safe for a terminal."""

import re

# Control characters, those that reorder or break a line, and a file name's undecodable bytes.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Returns one line, in which each such character is written as its escape in Python."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
