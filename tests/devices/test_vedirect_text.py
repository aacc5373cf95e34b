import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwarden.devices.vedirect_text import MAX_BLOCK_BYTES, Parser
from tests.devices.emulators import vedirect_block
from tests.support import shared_data

FIELDS = {"PID": "0x203", "V": "12065", "I": "-7625", "SOC": "---", "Alarm": "OFF"}
BLOCK = vedirect_block(**FIELDS)
HEX = b":A501000000000ED04C6\n"


def in_chunks(data, size):
    parser = Parser()
    return [
        block for at in range(0, len(data), size) for block in parser.feed(data[at : at + size])
    ]


@pytest.mark.parametrize(
    ("name", "count"), [("bmv-702", 906), ("bluesolar", 247), ("smartsolar", 493)]
)
def test_a_capture_gives_the_same_blocks_in_chunks_of_any_size(name, count):
    data = (shared_data("vedirect") / f"{name}.bin").read_bytes()
    whole = Parser().feed(data)
    assert len(whole) == count
    for size in (1, 2, 7, 64, 1000):
        assert in_chunks(data, size) == whole


def test_only_the_right_checksum_passes():
    body = b"\r\nV\t12800\r\nI\t-1500\r\nSOC\t---\r\nChecksum\t"
    assert [byte for byte in range(256) if Parser().feed(body + bytes([byte]))] == [0x54]


def test_the_checksum_may_be_any_byte_and_is_never_taken_for_text():
    fillers = ("a" * length + chr(last) for length in range(30) for last in range(65, 123))
    blocks = {block[-1]: block for block in (vedirect_block(V=1, X=text) for text in fillers)}
    assert len(blocks) == 256
    assert len(Parser().feed(b"".join(blocks.values()))) == 256


def test_a_hex_frame_is_skipped_wherever_it_interrupts():
    for at in range(len(BLOCK) - 1):
        assert Parser().feed(BLOCK[:at] + HEX + BLOCK[at:] + HEX + BLOCK) == [FIELDS, FIELDS]


def test_a_start_in_mid_block_costs_that_block_alone():
    parser = Parser()
    assert parser.feed(BLOCK[5:] + BLOCK) == [FIELDS]
    assert (parser.valid_blocks, parser.bad_blocks) == (1, 1)


def test_two_halves_with_a_lucky_sum_are_no_block():
    body = b"\r\nV\t12000\r\nV\t13000\r\nChecksum\t"
    assert Parser().feed(body + bytes([-sum(body) % 256])) == []


def test_endless_noise_takes_no_memory():
    parser = Parser()
    parser.feed(b"\xff" * 100_000)
    assert len(parser._pending) <= 2 * MAX_BLOCK_BYTES
    assert parser.feed(BLOCK * 2) == [FIELDS]


def test_no_change_of_one_byte_passes():
    for at in range(len(BLOCK)):
        for byte in set(range(256)) - {BLOCK[at]}:
            assert Parser().feed(BLOCK[:at] + bytes([byte]) + BLOCK[at + 1 :]) == []


EDITS = st.tuples(st.integers(0, 4 * len(BLOCK)), st.integers(0, 3), st.binary(max_size=4))


@given(st.lists(EDITS, max_size=6), st.integers(1, 90))
@settings(max_examples=400, deadline=None, derandomize=True)
def test_corruption_passes_no_block_whose_checksum_fails_and_is_soon_over(edits, size):
    stream = BLOCK * 4
    for at, dropped, added in edits:
        stream = stream[:at] + added.replace(b":", b"") + stream[at + dropped :]
    stream += BLOCK * 3
    blocks = in_chunks(stream, size)
    for block in blocks:
        assert vedirect_block(**block) in stream  # its fields, followed by their true checksum
    assert blocks[-1] == FIELDS


PIECES = st.sampled_from([BLOCK, HEX, b":", b"\r\n", b"\t", b"\r\nChecksum\t"]) | st.binary()


@given(st.lists(PIECES), st.integers(1, 90))
@settings(deadline=None, derandomize=True)
def test_any_bytes_read_alike_in_any_chunks(pieces, size):
    stream = b"".join(pieces) + BLOCK * 3
    blocks = in_chunks(stream, size)
    assert blocks == Parser().feed(stream)
    assert blocks[-1] == FIELDS
