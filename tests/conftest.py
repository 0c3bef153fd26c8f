import os
from pathlib import Path

import pytest
import xarray as xr
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public files from other programs, which is kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the folder of real series is absent")
    return folder


@pytest.fixture(scope="session")
def bucket(tmp_path_factory):
    """The storage options of a bucket called ``runs``."""
    moto = pytest.importorskip("moto.server")
    s3fs = pytest.importorskip("s3fs")
    absent = str(tmp_path_factory.mktemp("aws") / "absent")
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("AWS_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", absent)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", absent)
        server = moto.ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
        server.start()
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        # Also the default, so that even a request that lost its options stays here.
        patch.setenv("AWS_ENDPOINT_URL", endpoint)
        options = {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint}
        s3fs.S3FileSystem(**options).mkdir("runs")
        yield options
        server.stop()


@pytest.fixture(scope="session")
def client(bucket):  # after the bucket, so that the workers inherit its environment
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="session", autouse=True)
def _engines_are_known():
    """xarray looks for them once, which must not happen in a test that hides one."""
    xr.backends.list_engines()
