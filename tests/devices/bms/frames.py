"""Each protocol's replies, built without the drivers' code or tables."""

import struct
from binascii import crc_hqx
from dataclasses import dataclass, field

from pymodbus.framer import FramerRTU

PASSWORD = b"hunter2345"


@dataclass
class Pack:
    """`tripped` is a cell's over-voltage protection, which also opens the charge MOSFET."""

    cells_mv: list = field(default_factory=lambda: [3300 + n for n in range(16)])
    current_a: float = -12.5
    probes_c: tuple = (21, 23)
    percent: int = 60
    full_ah: int = 50
    limit_v: float = 56.0
    limit_a: float = 25.0
    tripped: bool = False

    @property
    def mv(self):
        return sum(self.cells_mv)

    @property
    def left_ah(self):
        return self.full_ah * self.percent / 100

    @property
    def dk(self):
        return [2731 + 10 * celsius for celsius in self.probes_c]


def packed(form, *numbers):
    return struct.pack(form, *map(round, numbers))


def words(numbers):
    return b"".join((round(number) % 65536).to_bytes(2) for number in numbers)


def summed(data):
    return data + bytes([sum(data) % 256])


def rtu(data):
    return data + FramerRTU.compute_CRC(data).to_bytes(2)


def jbd(pack, command):
    data = words(pack.cells_mv)
    if command == 3:
        data = words([pack.mv / 10, pack.current_a * 100, pack.left_ah * 100, pack.full_ah * 100])
        data += words([7, 0, 0, 0, pack.tripped])
        data += bytes([0x20, pack.percent, 3 - pack.tripped, len(pack.cells_mv), len(pack.dk)])
        data += words(pack.dk)
    body = bytes([0, len(data)]) + data
    return bytes([0xDD, command]) + body + words([-sum(body)]) + b"\x77"


def jk(pack, version=1):
    cells = b"".join(packed(">BH", n, mv) for n, mv in enumerate(pack.cells_mv, 1))
    centiamps = round(100 * pack.current_a)
    current = abs(centiamps) | 0x8000 * (centiamps > 0) if version else 10000 - centiamps
    first, second = (celsius if celsius >= 0 else 100 - celsius for celsius in pack.probes_c)
    tags = {
        0x79: bytes([len(cells)]) + cells,
        0x80: words([30]),
        0x81: words([first]),
        0x82: words([second]),
        0x83: words([pack.mv / 10]),
        0x84: words([current]),
        0x85: bytes([pack.percent]),
        0x87: words([0x8384]),  # which looks like two tags
        0x8B: words([pack.tripped << 10]),
        0x8C: words([3 - pack.tripped]),
        0xAA: pack.full_ah.to_bytes(4),
        0xB2: PASSWORD,
        0xC0: bytes([version]),
    }
    data = b"".join(bytes([tag]) + value for tag, value in tags.items())
    body = b"NW" + words([len(data) + 18]) + bytes(4) + b"\x06\x00\x01" + data + bytes(4) + b"\x68"
    return body + sum(body).to_bytes(4)


def jk_ble(pack, room=32):
    frame, shift = bytearray(b"\x55\xaa\xeb\x90\x02".ljust(299, b"\0")), 32 * (room == 32)
    struct.pack_into(f"<{len(pack.cells_mv)}H", frame, 6, *pack.cells_mv)
    struct.pack_into("<I", frame, 6 + 2 * room, 2 ** len(pack.cells_mv) - 1)
    amps, probes = round(pack.current_a * 1000), (10 * celsius for celsius in pack.probes_c)
    struct.pack_into("<I4xihh", frame, 118 + shift, pack.mv, amps, *probes)
    struct.pack_into("<H", frame, 166 if shift else 136, pack.tripped << 5)
    struct.pack_into("<BII", frame, 141 + shift, pack.percent, 30000, pack.full_ah * 1000)
    struct.pack_into("??", frame, 166 + shift, not pack.tripped, True)
    return summed(bytes(frame))


def jk_ble_identity():
    return summed((b"\x55\xaa\xeb\x90\x03" + bytes(57) + PASSWORD).ljust(299, b"\0"))


def daly_a5(pack, command):
    """Slots that are not in use hold leftovers."""
    state = 1 if pack.current_a > 0 else 2
    cells, probes = [*pack.cells_mv, 3999, 3999], [c + 40 for c in pack.probes_c]
    parts = {
        0x90: [words([pack.mv / 100, 0, 30000 - 10 * pack.current_a, 10 * pack.percent])],
        0x93: [packed(">BBBxI", state, not pack.tripped, 1, 1000 * pack.left_ah)],
        0x94: [bytes([len(pack.cells_mv), len(probes)])],
        0x95: [bytes([n + 1]) + words(cells[3 * n : 3 * n + 3]) for n in range(16)],
        0x96: [bytes([1, *probes, 99]), b"\x02"],
        0x98: [bytes([2 * pack.tripped])],
    }[command]
    return b"".join(summed(bytes([0xA5, 1, command, 8]) + part.ljust(8, b"\0")) for part in parts)


def daly_d2(pack):
    held = dict(enumerate(pack.cells_mv)) | dict(enumerate((c + 40 for c in pack.probes_c), 32))
    held |= {40: pack.mv / 100, 41: 30000 + 10 * pack.current_a, 42: 10 * pack.percent}
    held |= {49: len(pack.cells_mv), 50: len(pack.probes_c), 53: not pack.tripped, 54: 1}
    held |= {47: 1 if pack.current_a > 0 else 2, 58: 2 * pack.tripped}
    return rtu(b"\xd2\x03\x7c" + words(held.get(register, 0) for register in range(62)))


def rack_frame(version, address, code, info):
    digits = f"{2 * len(info):03X}"
    length = f"{-sum(int(digit, 16) for digit in digits) % 16:X}{digits}"
    body = f"{version:02X}{address:02X}46{code:02X}{length}{info.hex().upper()}"
    return f"~{body}{-sum(body.encode()) % 65536:04X}\r".encode()


def rack(maker, pack, address, command):
    """The board's own probes read 45 °C. The first Pace answers for all."""
    board = [2731 + 450]
    dk = board + pack.dk if maker == "pylontech" else pack.dk + 2 * board
    dk = [each - (maker == "pace") for each in dk]
    amps, left, full, on = pack.current_a, pack.left_ah, pack.full_ah, not pack.tripped
    info = bytes([0, address, len(pack.cells_mv)])
    if command == 0x42:
        info += words(pack.cells_mv) + bytes([len(dk)]) + words(dk)
        if maker == "pylontech":
            info += packed(">hHHBHH", 10 * amps, pack.mv, 0xFFFF, 4, 0xFFFF, 7)
            info += round(1000 * left).to_bytes(3) + (1000 * full).to_bytes(3)
        elif maker == "pace":
            info += packed(
                ">hHHBHHH", 100 * amps, pack.mv, 100 * left, 3, 100 * full, 7, 100 * full
            )
        else:
            info += packed(">hHHBH", 100 * amps, pack.mv / 10, 100 * left, 10, 100 * full)
            info += words([10 * pack.percent, 100 * full, 7, 990, 0, 0, 0, 0, 0])
    elif command == 0x44:
        info += bytes(2 * (mv > 3650) for mv in pack.cells_mv) + bytes([len(dk), *[0] * len(dk)])
        status = {
            "pylontech": [0, 0, 0, pack.tripped, 4 + 2 * on, 0, 0, 0],
            "pace": [0, 0, 0, pack.tripped, 0, 4 + 2 * on, 0, 0, 0, 0, 0, 0],
            "seplos": [0, 0, 20, 0, 2 * pack.tripped, 0, 0, 0, 0, 1 + 2 * on, *[0] * 13],
        }
        info += bytes(status[maker])
    else:
        limits = 1000 * pack.limit_v, 47000, 10 * pack.limit_a, -10 * pack.limit_a
        info = packed(">BHHhhB", address, *limits, 0xC0)
    return rack_frame(*((0x25, 1) if maker == "pace" else (0x20, address)), 0, info)


def voltronic(pack):
    charge, discharge = round(max(pack.current_a, 0)), round(max(-pack.current_a, 0))
    text = (
        f"(000.0 00.0 230.0 50.0 0100 0090 002 400 {pack.mv / 1000:05.2f} {charge:03}"
        f" {pack.percent:03} 0040 0000 000.0 00.00 {discharge:05} 00010000 00 00 00000 010"
    ).encode()
    crc = [byte + (byte in (0x28, 0x0D, 0x0A)) for byte in crc_hqx(text, 0).to_bytes(2)]
    return text + bytes(crc) + b"\r"


def can(pack):
    return {
        0x351: packed("<HhhH", 10 * pack.limit_v, 10 * pack.limit_a, 1000, 448),
        0x355: packed("<HH", pack.percent, 99),
        0x356: packed("<hhh", pack.mv / 10, 10 * pack.current_a, 10 * max(pack.probes_c)),
        0x359: bytes([2 * pack.tripped, 0, 0, 0, 1, 0x50, 0x4E]),
        0x35C: bytes([0xC0 - 0x80 * pack.tripped, 0]),
        0x35E: b"PYLON   ",
    }


def answer(dialect, packs, request):
    """What the packs, by address, say to a request that reads. Any other is an error."""
    pack = next(iter(packs.values()), None)
    if dialect in ("pylontech", "pace", "seplos"):
        address, command = int(request[3:5], 16), int(request[7:9], 16)
        version = 0x25 if dialect == "pace" else 0x20
        assert command in (0x42, 0x44, 0x92)
        assert request == rack_frame(version, address, command, bytes([address]))
        return rack(dialect, packs[address], address, command) if address in packs else b""
    replies = {
        bytes.fromhex("DDA50300FFFD77"): ("jbd", lambda: jbd(pack, 3)),
        bytes.fromhex("DDA50400FFFC77"): ("jbd", lambda: jbd(pack, 4)),
        bytes.fromhex("4E5700130000000006030000000000006800000129"): ("jk", lambda: jk(pack)),
        bytes.fromhex("D2030000003ED7B9"): ("daly-d2", lambda: daly_d2(pack)),
        b"QPIGS\xb7\xa9\r": ("voltronic", lambda: voltronic(pack)),
    }
    for name, host in (("daly-a5", 0x40), ("daly-a5-ble", 0x80)):
        for command in (0x90, 0x93, 0x94, 0x95, 0x96, 0x98):
            asked = summed(bytes([0xA5, host, command, 8, *bytes(8)]))
            replies[asked] = name, lambda command=command: daly_a5(pack, command)
    whose, reply = replies[request]
    return reply() if whose == dialect and pack else b""
