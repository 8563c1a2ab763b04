"""Hadoop's configuration files, in every syntax that Hadoop itself reads."""

import subprocess

import pytest

from mrgraph.errors import UsageError
from mrgraph.storage import files, hadoop_settings, hadoop_xml

XI = '<configuration xmlns:xi="http://www.w3.org/2001/XInclude">{}</configuration>'
FILES = {
    "core-site.xml": '<!DOCTYPE configuration [<!ENTITY old SYSTEM "old.txt">]>'
    + XI.format("""&old;
        <property name="t.attributes" value="a"/>
        <property name="t.final" value="first" final="true"/>
        <property><name> t.fixed </name><value><![CDATA[<&>]]></value><final>true</final></property>
        <property><name>t.emptied</name><value>kept</value><description>x</description></property>
        <configuration><property name="t.nested" value="n"/></configuration>
        <xi:include href="parts/one.xml">
          <xi:fallback><property name="t.unused" value="x"/></xi:fallback>
        </xi:include>
        <xi:include href="absent.xml"><xi:fallback/></xi:include>
        <xi:include href="absent.xml">
          <xi:fallback><property name="t.fallback" value="f"/></xi:fallback>
        </xi:include>
        <xi:include href="file://FOLDER/parts/by-url.xml"/>
        <property name="t.variables" value="${t.${t.which}} ${env.FULL} ${t.none}"/>
        <property name="t.defaults" value="${env.EMPTY:-a}|${env.EMPTY-b}|${env.UNSET-c}"/>
        <property name="t.which" value="nested"/>"""),
    "hdfs-site.xml": XI.format("""
        <property name="t.final" value="second"/><property name="t.fixed" value="second"/>
        <property name="t.which" value="attributes"/>
        <property><name>t.emptied</name><value/></property>"""),
    "old.txt": '<property name="t.entity" value="e"/>',
    "parts/one.xml": XI.format('<xi:include href="top.xml"/>'),
    "top.xml": XI.format('<property name="t.included" value="i"/>'),
    "parts/by-url.xml": XI.format('<property name="t.url" value="u"/>'),
}
EXPECTED = {
    **{"t.entity": "e", "t.attributes": "a", "t.final": "first", "t.fixed": "<&>"},
    **{"t.emptied": "kept", "t.nested": "n", "t.included": "i", "t.fallback": "f", "t.url": "u"},
    **{"t.variables": "a full ${t.none}", "t.defaults": "a||c", "t.which": "attributes"},
}
PRINTS = """
public class Prints {
  public static void main(String[] none) {
    var conf = new org.apache.hadoop.hdfs.HdfsConfiguration();
    for (var it : conf)
      if (it.getKey().startsWith("t."))
        System.out.println(it.getKey() + "=" + conf.get(it.getKey()));
  }
}
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    (tmp_path / "parts").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text.replace("FOLDER", str(tmp_path)))
    for name, value in {"HADOOP_CONF_DIR": str(tmp_path), "FULL": "full", "EMPTY": ""}.items():
        monkeypatch.setenv(name, value)
    return tmp_path


def test_every_syntax(site):
    assert hadoop_settings.read() == EXPECTED


@pytest.mark.hadoop
def test_hadoop_reads_the_same_and_hdfs_is_reached(hadoop, hdfs_folder, site, request):
    (site / "Prints.java").write_text(PRINTS)
    command = ["java", "-cp", hadoop.run("classpath").strip(), site / "Prints.java"]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert dict(line.split("=") for line in lines) == EXPECTED
    hadoop_settings.adopt({"dfs.replication": 1})  # which takes a new connection
    request.addfinalizer(lambda: hadoop_settings.adopt({}))
    assert files.stat(hdfs_folder).is_folder


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<xi:include href="absent.xml"/>', "no file 'absent.xml' to include"),
        ('<xi:include href="site.xml"/>', "recursion"),
        ('<xi:include href="broken.xml"/>', "in broken.xml, .*line 2"),
        ('<xi:include href="http://127.0.0.1:1/a.xml"><xi:fallback/></xi:include>', "on the web"),
    ],
)
def test_an_include_that_fails_is_named(file, body, cause):
    file("<configuration>\n<", "broken.xml")
    with pytest.raises(UsageError, match=rf"site\.xml: .*{cause}"):
        hadoop_xml.read([str(file(XI.format(body), "site.xml"))])
