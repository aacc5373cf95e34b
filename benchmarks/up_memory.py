"""The memory of `up`, for one bank on an emulated VE.Direct shunt, with notices and a heartbeat.

    PYTHONPATH=. python benchmarks/up_memory.py

RSS is summed over the processes, so it counts a shared library once for each. PSS shares such
pages out, also with other programs that have them. The target is on RSS, the larger.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from machine import cpu_s, show_hardware
from measure import conclude

from tests.site import Up, inbox, shunt, sunwarden

MOST_MB = 350


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    show_hardware()
    with TemporaryDirectory() as name, inbox() as service:
        folder = Path(name)
        with shunt(folder / "cable", V=12_000, T=20):
            bank = ["--chemistry", "agm", "--volts", 12, "--capacity", 200, "--warn-at", 60]
            device = ["--driver", "vedirect", "--device", folder / "cable", "--seconds", 1]
            outlets = ["--notify", f"json://{service.address}"]
            outlets += ["--heartbeat", f"http://{service.address}"]
            sunwarden("init", folder, *bank, *device, *outlets, check=True)
            with Up(folder, folder / "log") as up:
                up.wait(lambda: service.notices and service.beats)
                pids = {"keeper": up.process.pid, **up.parts()}
                before_s = cpu_s(pids.values())
                time.sleep(seconds)
                share = (cpu_s(pids.values()) - before_s) / seconds
                sizes = {part: psutil.Process(pid).memory_full_info() for part, pid in pids.items()}
    for part, size in sizes.items():
        print(f"{part}: RSS {size.rss / 1e6:.0f} MB, PSS {size.pss / 1e6:.0f} MB")
    rss_mb, pss_mb = (sum(getattr(s, key) for s in sizes.values()) / 1e6 for key in ("rss", "pss"))
    print(f"In all: RSS {rss_mb:.0f} MB, PSS {pss_mb:.0f} MB, {share:.1%} of a core")
    conclude({f"RSS at most {MOST_MB} MB in all": rss_mb <= MOST_MB})


if __name__ == "__main__":
    main()
