# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio import onebit
from gnuradio.onebit.closed_loop.keys import read_key
from support import command


def test_one_command_makes_a_private_key_and_never_replaces_one(tmp_path):
    for name in "ab":
        command("key", tmp_path / name, umask=0)
    first = read_key(tmp_path / "a")
    assert len(first) == 64 and first != read_key(tmp_path / "b")
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o600
    assert command("key", tmp_path / "a", check=False).returncode == 2
    assert read_key(tmp_path / "a") == first


@pytest.mark.parametrize(
    ("content", "mode", "cause"),
    [
        (b"fifteen letters\r\n", 0o600, "16 to 4096 bytes"),
        (bytes(4097), 0o600, "16 to 4096 bytes"),
        (b"sixteen letters!", 0o644, "chmod 600"),
        (b"sixteen letters!", 0o602, "chmod 600"),
    ],
    ids=["short", "long", "readable", "writable"],
)
def test_a_weak_key_is_refused(content, mode, cause, tmp_path):
    (tmp_path / "key").write_bytes(content)
    (tmp_path / "key").chmod(mode)
    with pytest.raises(ValueError, match=cause):
        read_key(tmp_path / "key")


def test_a_group_may_share_a_key_with_any_line_end(tmp_path):
    (tmp_path / "key").write_bytes(b"sixteen letters!\r\n")
    (tmp_path / "key").chmod(0o640)
    assert read_key(tmp_path / "key") == b"sixteen letters!"


@pytest.mark.own_network
def test_only_loopback_needs_no_key():
    makers = [
        onebit.feedback_source,
        onebit.feedback_sink,
        lambda address: onebit.air_server(1, 8, address),
        lambda address: onebit.air_client(0, 8, address),
    ]
    for make in makers:
        for address in ("0.0.0.0:5560", "[::]:5560", "192.0.2.1:5560"):
            with pytest.raises(ValueError, match="not on loopback.*gr-onebit key"):
                make(address)
        make("127.0.0.2:5560")
