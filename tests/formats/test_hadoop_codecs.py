"""The parts that Hadoop's SnappyCodec and Lz4Codec write."""

import os
import struct
import subprocess
import sys

import pyarrow as pa
import pytest

CODECS = pytest.mark.parametrize("codec", ["snappy", "lz4"])
LINKS = "".join(f"{page}\t{page * 7 % 1000}\n" for page in range(1000))


def block(codec, *chunks):
    name = {"snappy": "snappy", "lz4": "lz4_raw"}[codec]
    packed = [pa.compress(chunk.encode(), name, asbytes=True) for chunk in chunks]
    head = struct.pack(">I", sum(map(len, chunks)))
    return head + b"".join(struct.pack(">I", len(chunk)) + chunk for chunk in packed)


@CODECS
def test_blocks_of_any_number_of_chunks_and_empty_parts(mrgraph, file, tmp_path, codec):
    expected = mrgraph("degrees", file(LINKS)).out
    (tmp_path / "out").mkdir()
    blocks = [(LINKS[:3],), (), (LINKS[3:500], LINKS[500:501], LINKS[501:]), ()]
    file(b"".join(block(codec, *chunks) for chunks in blocks), f"out/part-00000.{codec}")
    file(block(codec), f"out/part-00001.{codec}")
    assert mrgraph("degrees", tmp_path / "out").out == expected


@CODECS
def test_a_part_that_is_cut_short_or_has_a_wrong_length_is_an_error(mrgraph, file, codec):
    good = block(codec, LINKS[:4000], LINKS[4000:])
    first_chunk = 8 + struct.unpack(">I", good[4:8])[0]
    lengths = [struct.pack(">I", len(LINKS) + change) + good[4:] for change in (-1, 1)]
    for data in [good[:2], good[:6], good[:first_chunk], good[:-1], good + b"\0", *lengths]:
        error = mrgraph("degrees", file(data, f"part.{codec}"), status=2).err
        assert f"part.{codec}: the Hadoop {codec} data is damaged or cut short" in error


@CODECS
def test_text_under_such_a_name_is_still_text(mrgraph, file, codec):
    assert "1,000 links" in mrgraph("degrees", file(LINKS, f"unpacked.{codec}")).err


WRITES = """
from pyspark import SparkConf, SparkContext

conf = SparkConf().setAll([("spark.driver.host", "127.0.0.1"), ("spark.ui.enabled", "false")])
context = SparkContext("local[1]", conf=conf)
for codec in ("Snappy", "Lz4"):
    lines = context.textFile("links.tsv", 1).union(context.parallelize([], 1))
    lines.saveAsTextFile(codec, f"org.apache.hadoop.io.compress.{codec}Codec")
"""


@pytest.mark.spark
def test_what_hadoops_own_codecs_write(mrgraph, file, tmp_path):
    """A line that is longer than the codec's buffer makes a block of several chunks."""
    links = file(LINKS * 80 + "# " + "-".join(map(str, range(150_000))) + "\n", "links.tsv")
    environment = {name: value for name, value in os.environ.items() if "HADOOP" not in name}
    environment |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    subprocess.run([sys.executable, "-c", WRITES], cwd=tmp_path, env=environment, check=True)
    expected = mrgraph("degrees", links, "--output-format=tsv").out
    for codec in ("Snappy", "Lz4"):
        assert (tmp_path / codec / f"part-00001.{codec.lower()}").exists()
        assert mrgraph("degrees", tmp_path / codec, "--output-format=tsv").out == expected
