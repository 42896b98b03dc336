"""How quick the HTML report is on an hour of data, and the picture of it in the docs.

python -m bench.report [--picture docs/images/report.png | --memory]
"""

import argparse
import tempfile
import time
from pathlib import Path

from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.report import write_report
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator as sim
from bench import replay
from test.rigs.browser import chromium, drag_across, open_report, wait_until_drawn


def write(path: Path, samples: Samples) -> float:
    """Write the page, and return the seconds of CPU that it took."""
    estimate = estimate_samples(samples)
    start = time.process_time()
    write_report(path, samples, estimate, estimate.findings, "simulated.mcap")
    return time.process_time() - start


def measure(path: Path) -> None:
    motion = sim.with_pauses(sim.tumble(), still=20.0, moving=60.0)
    writing = write(path, sim.simulate(motion, 3600.0, rate=200.0, sensor=sim.CONSUMER, mag=True))
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1360, "height": 900})
        devtools = page.context.new_cdp_session(page)
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy() -> float:
            """Seconds of CPU that the page's thread has used, once every plot is drawn."""
            wait_until_drawn(page)
            metrics = devtools.send("Performance.getMetrics")["metrics"]
            return next(float(each["value"]) for each in metrics if each["name"] == "TaskDuration")

        page.goto(path.as_uri(), timeout=0)
        opened = busy()
        drag_across(page, 0.4, 0.5)
        zoomed = busy()
    print("| An hour at 200 Hz, nine axes | |\n|---|---|")
    print(f"| Writing the page | {writing:.1f} s of CPU |")
    print(f"| Its size | {path.stat().st_size / 1e6:.1f} MB |")
    print(f"| Opening it, until the last plot is drawn | {opened:.1f} s of CPU |")
    print(f"| A zoom, until the last plot is drawn | {zoomed - opened:.1f} s of CPU |")


def measure_memory(folder: Path) -> None:
    """The bag takes 4 GB of the temporary folder."""
    count = replay.write_bag(folder / "bag", 14.0)
    for command in ("replay", "check"):
        script = f"from attitude_ros.cli.main import main; assert main(['{command}', *sys.argv[1:]]) < 2"
        cost = replay.measure(script, folder / "bag", "--report", folder / "report.html")
        print(f"{command} --report, {count:,} samples: {cost.peak:.0f} MiB, {cost.cpu:.0f} s of CPU")


def photograph(path: Path, picture: Path) -> None:
    motion = sim.with_pauses(sim.tumble(rate=0.35, seed=3), still=8.0, moving=30.0)
    write(path, sim.simulate(motion, 84.0, sensor=sim.CONSUMER, mag=True, magnets=[sim.Magnet(52.0, 64.0)]))
    with chromium() as browser:
        page = open_report(browser, path, [], width=1200)
        page.locator("#time").fill("11")
        page.locator("#time").blur()
        page.screenshot(path=picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, help="write a screenshot, and measure nothing")
    parser.add_argument("--memory", action="store_true", help="measure the commands on ten million samples")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.picture:
            photograph(Path(folder, "report.html"), args.picture)
        elif args.memory:
            measure_memory(Path(folder))
        else:
            measure(Path(folder, "report.html"))


if __name__ == "__main__":
    main()
