"""The way to a store: proxies and endpoints. Every way, also a wrong one, ends on loopback."""

import base64

import pytest

from mrgraph.storage import files, object_clients, retrying
from tests.storage import servers
from tests.storage.conftest import Bucket

pytestmark = pytest.mark.stores
only_s3 = pytest.mark.parametrize("bucket", ["s3"], indirect=True)
LOGIN = "Basic " + base64.b64encode(b"me:p@ss").decode()


@pytest.fixture
def firewall():
    with servers.process("tests.storage.servers", "{}", "0") as port:
        closed = Bucket("", "", f"http://127.0.0.1:{port}")
        closed.set_policy(actions=[])
        yield closed.endpoint


@pytest.fixture
def path(bucket):
    return bucket.put("links.txt", b"a b\n")


def test_a_store_is_reached_through_the_proxy(mrgraph, bucket, path, firewall, links, monkeypatch):
    for name in ("AWS_ENDPOINT_URL", "STORAGE_EMULATOR_HOST"):
        monkeypatch.setenv(name, firewall)
    assert "Permission denied" in mrgraph("degrees", path, status=2).err
    monkeypatch.setenv("http_proxy", bucket.endpoint)
    assert links(path) == links(path, "-r", "local", "--num-cores=1") == "ab"
    monkeypatch.setenv("NO_PROXY", "example.invalid, 127.0.0.1")
    assert "Permission denied" in mrgraph("degrees", path, status=2).err


@only_s3
def test_s3_s_proxy_is_chosen_as_botocore_chooses_it(bucket, path, monkeypatch):
    from botocore.utils import get_environ_proxies

    with servers.Server(lambda request: servers.forward(request, bucket.port)) as proxy:
        address = proxy.url.removeprefix("http://")
        ways = []
        for variables in [
            {"HTTP_PROXY": address},
            {"https_proxy": proxy.url},
            {"ALL_PROXY": proxy.url},
            {"HTTP_PROXY": proxy.url, "http_proxy": ""},
            {"http_proxy": proxy.url, "no_proxy": "*"},
            {"http_proxy": proxy.url, "no_proxy": f"127.0.0.1:{bucket.port}"},
            {"http_proxy": proxy.url, "no_proxy": "127.0.0.1:1,localhost"},
        ]:
            with monkeypatch.context() as patch:
                for name, value in variables.items():
                    patch.setenv(name, value)
                proxy.requests.clear()
                assert files.read(path) == b"a b\n"
                ways.append((bool(proxy.requests), "http" in get_environ_proxies(bucket.endpoint)))
    assert set(ways) == {(True, True), (False, False)}


@only_s3
def test_https_goes_through_a_tunnel_with_a_login(
    mrgraph, bucket, path, links, monkeypatch, tmp_path
):
    def answer(request):
        if request.path == "/elsewhere":
            return 301, {"x-amz-bucket-region": "eu-west-1"}, b""
        return servers.forward(request, bucket.port)

    context, authority = servers.tls(tmp_path)
    monkeypatch.setattr(retrying, "_UNREACHABLE_SECONDS", 0)
    with servers.Server(answer, context) as store, servers.Server(None) as proxy:
        proxy.beyond = store.server_port
        proxy.fault = lambda it: None if it.headers["Proxy-Authorization"] == LOGIN else 407
        closed = f"https://127.0.0.1:{servers.free_port()}"
        monkeypatch.setenv("AWS_ENDPOINT_URL", closed)
        monkeypatch.setenv("AWS_CA_BUNDLE", authority)
        monkeypatch.setenv("HTTPS_PROXY", proxy.url.replace("://", "://me:p%40ss@"))
        assert links(path) == "ab"
        assert object_clients._region_at(f"{closed}/elsewhere") == "eu-west-1"
        monkeypatch.setenv("HTTPS_PROXY", proxy.url.replace("://", "://me:s3cr3t@"))
        said = mrgraph("degrees", path, status=1).err
        assert f"through 127.0.0.1:{proxy.server_port}" in said and "s3cr3t" not in said


@only_s3
def test_local_tasks_find_the_endpoint_of_a_relative_config_file(
    bucket, path, firewall, links, monkeypatch, tmp_path
):
    """A task that misses the file takes the endpoint in the credentials file."""
    (tmp_path / "keys").write_text(f"[default]\nendpoint_url = {firewall}\n")
    (tmp_path / "config").write_text(
        f"[default]\nservices = own\n[services own]\ns3 =\n  endpoint_url = {bucket.endpoint}\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    monkeypatch.setenv("AWS_CONFIG_FILE", "config")
    monkeypatch.setenv("https_proxy", firewall)
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert links(path, "-r", "local", "--num-cores=1") == "ab"
