import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from wattloom.data_catalog.intake import Intake

PUBLIC_DATA = os.environ.get("WATTLOOM_PUBLIC_DATA")
ORDER = (
    "shop_study/test_drawn_plants.py",
    "grid/",
    "platform/test_orchestration.py",
    "experiments/",
    "test_docs.py",
    "reports/",
    "platform/",
    "shop",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# No test may reach a user's own store or Prefect server.
for variable in [name for name in os.environ if name.startswith(("PREFECT_", "WATTLOOM_"))]:
    if variable != "WATTLOOM_PUBLIC_DATA":  # xdist's workers inherit this environment
        del os.environ[variable]

# As the command does: most objects stay, so searching them often for garbage is waste.
gc.set_threshold(100_000)

# A shell's background job starts with Ctrl-C ignored, and would pass that on to its processes.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give each file to one worker, so that its fixtures are built once, and order the files.

    One worker begins with drawn plants, which compile the shop's kernels. The other meanwhile tests
    the grid, which needs none. The shortest files come last, so that both workers end together.
    """

    def rank(item):
        path = item.path.relative_to(Path(__file__).parent).as_posix()
        return next((at for at, start in enumerate(ORDER) if path.startswith(start)), len(ORDER))

    items.sort(key=rank)
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))


@pytest.fixture(scope="session")
def examples():
    """The folder of studies with exact answers."""
    return Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture(scope="session")
def public_data():
    """The folder of public files, as their publishers save them."""
    if not PUBLIC_DATA:
        pytest.skip("WATTLOOM_PUBLIC_DATA is not set to the folder of publishers' files")
    return Path(PUBLIC_DATA).resolve(strict=True)


@pytest.fixture
def intake(tmp_path):
    return Intake(folder=tmp_path, store=tmp_path / "store")
