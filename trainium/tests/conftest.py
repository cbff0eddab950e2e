import json
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def shared_facts():
    """Reads a file from the facts folder under MOE_LAB_SHARED, which holds fuller copies of our sources."""
    folder = os.environ.get("MOE_LAB_SHARED")
    if not folder:
        pytest.skip("MOE_LAB_SHARED is not set")
    return lambda name: json.loads((Path(folder) / "facts" / name).read_text(encoding="utf-8"))
