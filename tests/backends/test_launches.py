"""The launches of large jobs fill a device, and none of them is long."""

import pytest

from gpu_lsmc.backends.native.work import SLOW_DEVICE
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS
from gpu_lsmc.tools.selftest.families import METHODS
from tests.support.launches import DryRun

EXTRAS = {"upper_bound": True, "diagnostics": True, "look_ahead_bias": True}
RECORDS = {name: WORKLOADS[name].records[0] | EXTRAS for name in WORKLOADS if name != "book"}
RECORDS |= {name: METHODS[name] for name in ("park", "analytic", "greeks")}
RECORDS["matched"] = METHODS["matched"] | {"antithetic": True}


@pytest.mark.parametrize("paths", [2**20, 2**20 + 2, 3_000_000, 2**24])
@pytest.mark.parametrize("case", RECORDS)
def test_every_walk_over_the_paths_fills_a_device_briefly(case, paths):
    launches = DryRun(RECORDS[case] | {"paths": paths}).launches
    assert min(launch.blocks for launch in launches if launch.walks_paths) >= 512
    assert max(launch.work for launch in launches) < 0.5 * SLOW_DEVICE


def test_a_long_upper_bound_is_many_short_launches():
    record = RECORDS["put"] | {"dates": 252, "inner_paths": 2**16, "paths": 2**18}
    inner = [launch.work for launch in DryRun(record).launches if launch.name == "follow_inner"]
    assert max(inner) < 0.5 * SLOW_DEVICE < sum(inner) / 252
