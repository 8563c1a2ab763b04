"""What the stores' variables and files say. Nothing here connects."""

import pytest

from mrgraph import UsageError
from mrgraph.storage import credentials, files
from tests.storage import servers


@pytest.fixture(autouse=True)
def anonymous(monkeypatch, tmp_path):
    servers.isolate(monkeypatch, tmp_path / "nowhere")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("s3://b/x", "AWS_ACCESS_KEY_ID"),
        ("s3a://b/x", "AWS_PROFILE"),
        ("s3://b/x", "AWS_ENDPOINT_URL"),
        ("gs://b/x", "GOOGLE_APPLICATION_CREDENTIALS"),
    ],
)
def test_nodes_are_not_assumed_to_have_what_only_the_driver_was_given(monkeypatch, path, name):
    assert files.is_shared(path)
    monkeypatch.setenv(name, "localhost")
    assert not files.is_shared(path)
    monkeypatch.setenv("MRGRAPH_NODES_HAVE_ACCESS", "1")
    assert files.is_shared(path)


def test_a_profile_gives_the_endpoint_and_region_unless_a_variable_does(monkeypatch, file):
    config = "[default]\nregion=a\n[profile lab]\nregion=b\nendpoint_url=http://127.0.0.1:9000/\n"
    monkeypatch.setenv("AWS_CONFIG_FILE", str(file(config)))
    assert (credentials.aws_region(), credentials.endpoint("s3")) == ("a", None)
    assert files.is_shared("s3://b/x")
    monkeypatch.setenv("AWS_PROFILE", "lab")
    assert (credentials.aws_region(), credentials.endpoint("s3")[1]) == ("b", "127.0.0.1:9000")
    monkeypatch.setenv("AWS_ENDPOINT_URL", "localhost:1")
    assert credentials.endpoint("s3") == ("https", "localhost:1")
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", "http://me:secret@localhost")
    with pytest.raises(UsageError, match="must have the form"):
        credentials.endpoint("s3")


CONFIG = """\
[default]
endpoint_url = http://127.0.0.1:1
[profile "lab"]
services = lab
endpoint_url = http://127.0.0.1:2
[profile other]
services = other
endpoint_url = http://127.0.0.1:3
[profile deaf]
ignore_configured_endpoint_urls = True
endpoint_url = http://127.0.0.1:4
[profile lost]
services = missing
[services lab]
sts =
  endpoint_url = http://127.0.0.1:5
s3 =
  # a comment
  endpoint_url = http://127.0.0.1:6
[services other]
sts =
  endpoint_url = http://127.0.0.1:7
"""


@pytest.mark.parametrize(
    ("variables", "port"),
    [
        ({}, 1),
        ({"PROFILE": "lab"}, 6),
        ({"DEFAULT_PROFILE": "lab"}, 6),
        ({"PROFILE": "other"}, 3),
        ({"PROFILE": "lab", "ENDPOINT_URL": "127.0.0.1:8"}, 8),
        ({"ENDPOINT_URL": "127.0.0.1:8", "ENDPOINT_URL_S3": "127.0.0.1:9"}, 9),
        ({"PROFILE": "deaf", "ENDPOINT_URL": "127.0.0.1:8"}, None),
        ({"PROFILE": "deaf", "IGNORE_CONFIGURED_ENDPOINT_URLS": "false"}, 4),
        ({"IGNORE_CONFIGURED_ENDPOINT_URLS": "true"}, None),
    ],
)
def test_endpoints_are_taken_in_aws_s_order(monkeypatch, file, variables, port):
    for name, value in {"CONFIG_FILE": str(file(CONFIG)), **variables}.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    found = credentials.endpoint("s3")
    assert (found and found[1]) == (port and f"127.0.0.1:{port}")


def test_a_missing_services_section_is_an_error_only_for_s3(monkeypatch, file):
    monkeypatch.setenv("AWS_CONFIG_FILE", str(file(CONFIG)))
    monkeypatch.setenv("AWS_PROFILE", "lost")
    with pytest.raises(UsageError, match=r"no \[services missing\]"):
        credentials.endpoint("s3")
    assert credentials.for_nodes({}) == {}


def test_nodes_with_access_get_the_driver_s_settings_but_no_secret(monkeypatch, file):
    monkeypatch.setenv("AWS_CONFIG_FILE", str(file(CONFIG.replace("]", "]\nregion = r", 1))))
    assert credentials.for_nodes({}) == {}
    monkeypatch.setenv("MRGRAPH_NODES_HAVE_ACCESS", "1")
    monkeypatch.setenv("HTTPS_PROXY", "http://proxy.invalid:3128")
    monkeypatch.setenv("http_proxy", "http://me:secret@proxy.invalid:3128")
    monkeypatch.setenv("no_proxy", "a, b")
    assert credentials.for_nodes({}) == {
        "AWS_ENDPOINT_URL_S3": "http://127.0.0.1:1",
        "AWS_REGION": "r",
        "https_proxy": "http://proxy.invalid:3128",
        "no_proxy": "a,b",
    }
    assert credentials.for_nodes(["AWS_ENDPOINT_URL", "AWS_REGION", "HTTPS_PROXY"]) == {
        "no_proxy": "a,b"
    }


@pytest.mark.parametrize(
    ("proxy", "is_shared"),
    [("proxy.invalid:1", True), ("me:secret@proxy.invalid:1", False), ("localhost:1", False)],
)
def test_the_driver_copies_if_nodes_cannot_use_its_proxy(monkeypatch, proxy, is_shared):
    monkeypatch.setenv("https_proxy", proxy)
    assert files.is_shared("s3://b/x") == files.is_shared("gs://b/x") == is_shared
    monkeypatch.setenv("no_proxy", ".amazonaws.com")
    assert files.is_shared("s3://b/x")
