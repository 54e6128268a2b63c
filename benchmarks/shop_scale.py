"""A plant of 10,000 operations on 600 machines, from its tables to its open report."""

import resource
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from wattloom import api
from wattloom.models.shop.search.solve import warm_up

from .harness import figure, timed
from .shop_instances import plant_study
from .shop_pipeline import WEEK
from .shop_search import FRESH_SEED

SUPPLY = {
    "horizon": WEEK["horizon"],
    "plant": [WEEK["plant"][0] | {"capacity_kw": 8000}],
    "battery": [{"capacity_kwh": 8000, "charge_kw": 3000, "discharge_kw": 3000}],
    "scenarios": {"count": 30},
}


def main() -> None:
    warm_up()
    with tempfile.TemporaryDirectory() as name:
        study = plant_study(Path(name), 2000, 600, "tardiness", FRESH_SEED, tick_minutes=5) | SUPPLY
        version, seconds = timed(lambda: api.run(study, store=Path(name) / "store"))
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        measured = f"{version.summary['points']} points in {seconds:.0f} s and {peak_gb:.2f} GB"
        figure("a checked front", measured, "180 s and 4 GB", seconds <= 180 and peak_gb < 4)
        if chromium := shutil.which("chromium"):
            seconds = opening_s(version.path / "report.html", chromium)
            figure(
                "its report, until every chart is drawn", f"{seconds:.1f} s", "5 s", seconds <= 5
            )


def opening_s(report: Path, chromium: str) -> float:
    with sync_playwright() as playwright:
        offline = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
        ]
        page = playwright.chromium.launch(executable_path=chromium, args=offline).new_page()
        return timed(
            lambda: (page.goto(report.as_uri()), page.wait_for_selector("body[data-drawn]"))
        )[1]


if __name__ == "__main__":
    main()
