"""Which columns of a table are a link's ends, and what is said when that is in doubt."""

import decimal
import re
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mrgraph.errors import InputError
from tests.formats.loading import links_of, load, pairs

CELLS = {"S": ("11", "12", "13"), "T": ("12", "13", "11"), "n": ("7", "8", "9"), "w": "xyz"}
CELLS |= {"d": [f"2020-01-0{day} 08:00:00" for day in (1, 2, 3)], "f": ("40.7", "40.8", "40.9")}
CELLS |= {"y": ("2001", "2002", "2003")}
RING = pairs("11>12 12>13 13>11")


def table(header, kinds):
    rows = (",".join(CELLS[kind][row] for kind in kinds) for row in range(3))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "kinds"),
    [
        ("hash,toAddress,fromAddress,gas", "wTSn"),
        ("Start Time,Stop Time,Start Station ID,Start Lat,End Station ID,End Lat", "ddSfTf"),
        ("vendor,pickup_datetime,dropoff_datetime,PULocationID,DOLocationID", "nddST"),
        ("YEAR,ORIGIN_AIRPORT_ID,DEST_AIRPORT_ID,DEP_DELAY,ARR_DELAY", "ySTnn"),
        ("step,nameOrig,oldbalanceOrig,nameDest,oldbalanceDest", "nSfTf"),
        ("ts,sport,srcip,dport,dstip", "dnSnT"),
        ("proto,saddr,sport,daddr,dport", "wSnTn"),
        ("ts,id.orig_h,id.orig_p,id.resp_h,id.resp_p", "dSnTn"),
        (":START_ID,role,:END_ID,:TYPE", "SwTw"),
        ("sent,sender,subject,recipient", "dSwT"),
        ("source,from,to", "wST"),
        ("tail,relation,head", "TwS"),
        ("tail,head,capacity", "STn"),
        ("child,parent", "ST"),
        ("id,year,author_id1,author_id2", "nyST"),
        ("id,u,v", "nST"),
        ("employee,manager,from,to", "STdd"),
        ("person1,person2,start,end", "STyy"),
        ("time,who,whom", "dST"),
        ("pl_from,pl_namespace,pl_target", "SnT"),
        ("source,source_name,target,target_name", "SwTw"),
        ("# when,src,dst", "dST"),
        ("Unnamed: 0,who,whom", "nST"),
    ],
)
def test_the_ends_are_found_as_a_pair(save, header, kinds):
    loaded = load(save(table(header, kinds)))
    assert (loaded.links, loaded.bad) == (RING, [])
    names = header.removeprefix("# ").split(",")
    assert f"from {names[kinds.index('S')]!r} to {names[kinds.index('T')]!r}" in loaded.said
    assert "--source-column" not in loaded.warned


@pytest.mark.parametrize(
    ("header", "kinds", "rival"),
    [
        ("ride,start_name,start_id,end_name,end_id", "wwSwT", "'start_name' to 'end_name'"),
        ("src_ip,dst_ip,src_mac,dst_mac", "STww", "'src_mac' to 'dst_mac'"),
        ("caller,callee,from_city,to_city", "STww", "'from_city' to 'to_city'"),
        ("who,whom,why,where", "STww", "'who', 'whom', 'why', 'where'"),
    ],
)
def test_several_pairs_or_none_are_listed(save, header, kinds, rival):
    loaded = load(save(table(header, kinds)))
    assert loaded.links == RING
    assert rival in loaded.warned and "--source-column and --target-column" in loaded.warned


def test_a_wide_table_that_starts_with_no_ids_is_refused(save):
    with pytest.raises(InputError, match=r"'key', 'price', 'who', 'whom'.*--source-column"):
        load(save(table("key,price,who,whom", "wfST")))


def test_a_flag_for_one_end_brings_its_partner(save):
    path = save(table("from_id,to_id,from_name,to_name", "nnST"))
    assert load(path, source_column="from_name").links == RING
    assert load(path, source_column="to_name").links == sorted(link[::-1] for link in RING)


@pytest.mark.parametrize(
    ("text", "links", "warning"),
    [
        ("a b 08:30\nb c 09:45\n", "a>b b>c", ""),
        ("a,b,2020-01-01T08:30:00+01:00\n", "a>b", ""),
        ("a;b;1/2/2020 8:30 AM\n", "a>b", ""),
        ("A 10:20\n", "A>20", ""),
        ("2020-01-01 08:00:00 a b\n2020-01-02 09:00:00 b c\n", "a>b b>c", "holds times"),
        ("08:00:00,a,b\n09:00:00,b,c\n", "a>b b>c", "holds times"),
        ("1::2::0.5\n2::3::1.5\n", "1>2|0.5 2>3|1.5", ""),
        ("std::map,std::pair\n", "std::map>std::pair", ""),
        ("# FromNodeId\tToNodeId\tSign\n1\t2\t-1\n", "1>2|-1", ""),
        ("% dst src time\n1 2 99\n", "2>1", ""),
        ("a\tin\tb\nb\tin\tc\nc\tof\ta\n", "a>b b>c c>a", "triples"),
        ("0,a,b\n1,b,c\n", "a>b b>c", "numbers the rows"),
        (",0,1,2\n0,5,6,0.5\n1,6,7,2\n", "5>6|0.5 6>7|2", ""),
        ("0,1\na,b\nb,c\n", "a>b b>c", "header"),
        ("0,1\n1,2\n2,0\n2,3\n", "0>1 1>2 2>0 2>3", ""),
        ("3 2\n1 2 0.5\n2 3 4\n", "1>2|0.5 2>3|4", "count"),
        ("3 3 4\n1 2\n2 3\n3 1\n1 3\n", "1>2 2>3 3>1 1>3", "count"),
        ("3\n0 1\n0 2\n", "0>1 0>2", "count"),
        ("5 4\n4 3\n3 2\n2 1\n1 0\n", "5>4 4>3 3>2 2>1 1>0", "count"),
        ("2 3\n0 1 5\n1 0\n", "2>3 0>1 0>5 1>0", "count"),
        ("10 20\n30 4X\n5X 30\n", "10>20 30>4X 5X>30", ""),
        ("a b 10/Oct/2000:13:55:36\nb c 10/Oct/2000:13:55:37\n", "a>b b>c", "two columns"),
        ("0:1a:2b 00:1a:2c\n", "0:1a:2b>00:1a:2c", ""),
        ("1::Up::Comedy|Drama\n1::Heat::Film noir\n", "1>Up 1>Heat", "two columns"),
        ("node,neighbors\na,b;c\nb,c\n", "a>b a>c b>c", ""),
        ("a <- b\n", "b>a", ""),
        ("3\n0 1 0\n0 0 1\n0 0 0\n", "0>1 1>2", "matrix"),
        ("a->b\nb->c\n", "a>b b>c", ""),
        ("a -- b;\nb -- c;\n", "a-b b-c", ""),
        ("a -> b 2\nb -- c 3\n", "a>b|2 b-c|3", ""),
        ("(1,2)\n(2,3)\n", "1>2 2>3", ""),
        ("('a', 'b', {'weight': 2})\n", "a>b|2", ""),
        ("a,b,{'n': {'weight': 9}, 's': \"'weight': 8\", 'weight': 2}\n", "a>b|2", ""),
        ("1 2:0.5 3:2\n2 3:1\n", "1>2|0.5 1>3|2 2>3", ""),
        ("id,title,links\n1,One,2;3\n2,Two,\n", "1>2 1>3", ""),
        ("source,target\na,\"['b', 'c']\"\nb,[]\n", "a>b a>c", ""),
        ("page\tfriends\n1\t{2,3}\n2\t{3}\n", "1>2 1>3 2>3", "header"),
        ('source,target\na,"b,c"\nb,c\nc,a\n', "a>b,c b>c c>a", "--format adjacency"),
        ("1: [2, 3]\n", "1>[2 1>3]", "a tuple or a list"),
        ("#nx.py\n# GMT Mon\n# \n1 2 3\n2 3 1\n", "1>2 1>3 2>3 2>1", ""),
    ],
)
def test_rows_that_could_pass_for_something_else(save, text, links, warning):
    loaded = load(save(text))
    assert (loaded.as_written(), loaded.bad) == (links_of(links), [])
    assert warning in loaded.warned if warning else not loaded.warned, loaded.warned


def test_a_count_of_pages_adds_those_without_links(save):
    assert load(save("4\n2\n0 1\n1 2\n")).pages == {"0", "1", "2", "3"}


def test_a_long_file_must_have_as_many_links_as_its_count(save):
    rows = "".join(f"{i % 900} {i * 7 % 900}\n" for i in range(40_000))
    assert len(load(save("900 40000\n" + rows)).links) == 40_000
    assert "declares 40,001 links and has 40,000" in load(save("900 40001\n" + rows)).warned


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("1 2\n" * 3 + "1 3 5\n", "1>2 1>2 1>2 1>3|5"),
        ('source,target,since\na,"b,c",1\nb,c,2\nc,a,3\n', "a>b a>c b>c c>a"),
        ("source,target\na,x;y\nb,z\n", "a>x a>y b>z"),
        ("a,x;y\nb,z\n", "a>x a>y b>z"),
        ("0,1\n5,6\n6,7\n7,5\n", "5>6 6>7 7>5"),
        ("0,1,1\n1,0,1\n1,1,0\n", "0>1 1>0 1>1|0"),
    ],
)
def test_the_first_advice_works_when_followed(save, text, links):
    loaded = load(save(text))
    said = loaded.warned + "".join(cause for _, cause in loaded.bad)
    flag, value = re.search(r"use --(\w+) ?(\w*)", said).groups()
    assert load(save(text), **{flag: value or True}).as_written() == links_of(links)


def test_weights_are_never_advised_to_be_links(save):
    assert "adjacency" not in load(save("1 2 5\n1 3 4\n2 3 9\n")).said
    assert "looks like METIS" in load(save("3 2\n2\n1 3\n2\n"), format="adjacency").warned
    assert "if it is a weight" in load(save("a b 0.5\n"), format="adjacency").warned


WITH_KM = {
    "table": "from,to,weight,km\n1,2,9,2.5\n",
    "commented": "# a b km\n1 2 2.5\n",
    "networkx": "1 2 {'weight': 9, 'km': 2.5}\n",
    "jsonl": '{"from": 1, "to": 2, "weight": 9, "km": 2.5}\n',
    "json": '[{"from": 1, "to": 2, "weight": 9, "km": 2.5}]',
    "gml": "graph [ directed 1 edge [ source 1 target 2 weight 9 km 2.5 ] ]",
    "dot": "digraph { 1 -> 2 [weight=9, km=2.5] }",
    "pajek": "*Vertices 2\n*Arcs\n1 2 9 km 2.5\n",
    "graphml": '<graphml><key id="k" attr.name="km"/><graph edgedefault="directed">'
    '<edge source="1" target="2"><data key="k">2.5</data></edge></graph></graphml>',
}
WITHOUT = [
    "1:2|9\n",
    '"1"\t{"2": 9}\n',
    "p sp 2 1\na 1 2 9\n",
    "% asym\n1 2 9\n",
    "2 1 1\n2 9\n1 9\n",
]


@pytest.mark.parametrize("format", WITH_KM)
def test_the_weight_column_is_chosen_in_every_format(save, format):
    assert load(save(WITH_KM[format]), weight_column="km").weighted == [("1", "2", 2.5)]


@pytest.mark.parametrize("text", [*WITH_KM.values(), *WITHOUT, '{"page": 1, "links": [2]}\n'])
def test_an_unknown_weight_column_is_an_error(save, text):
    with pytest.raises(InputError, match="--weight-column 'miles' is not"):
        load(save(text), weight_column="miles")


def test_a_command_that_needs_weights_is_told_what_there_is(save):
    assert "one of 'length'" in load(save("a b {'length': 2}\n"), weights="nonnegative").warned


def test_null_ids_leave_the_other_end_as_a_page(save):
    path = save("source,target,weight\n1,NA,5\n2,3,6\n\\N,4,7\nNA,NA,8\n5,,9\n")
    assert "--null 'NA' --null '\\N'" in load(path).warned
    loaded = load(path, null=("NA", "\\N", ""))
    assert (loaded.weighted, loaded.pages) == ([("2", "3", 6)], {*"12345"})
    assert (loaded.bad, loaded.warned) == ([], "")
    assert load(save("US,NA\nNA,ZA\n")).warned == ""


@pytest.mark.parametrize(
    ("text", "links", "lone"),
    [
        ("user,film\n1,1\n2,0\n", "user/1>film/1", {"user/2"}),
        ("1:1,2\n2:\n", "source/1>target/1 source/1>target/2", {"source/2"}),
        ('{"from": 1, "to": 1}\n', "from/1>to/1", set()),
        (",a,b\nx,1,0\n", "source/x>target/a", {"target/b"}),
    ],
)
def test_bipartite_keeps_the_sides_apart(save, text, links, lone):
    format = "matrix" if text[0] == "," else "auto"
    loaded = load(save(text), bipartite=True, null=("0",), format=format)
    assert loaded.links == pairs(links)
    assert loaded.pages - {page for link in loaded.links for page in link} == lone


def test_parquet_keeps_the_columns_of_its_folders(tmp_path):
    links = pa.table(
        {"src": ["1", "a/b", "1"], "dst": [2, 3, 4], "n": [7, 8, 9], "weight": [1, 2, 3]}
    )
    pq.write_to_dataset(links, tmp_path / "t", partition_cols=["src", "weight"])
    for path in (tmp_path / "t", tmp_path / "t/*/*/*.parquet"):
        assert load(path).weighted == [("1", "2", 1), ("1", "4", 3), ("a/b", "3", 2)]
    assert len(load(tmp_path / "t").plan.messages) == 1


def test_text_that_is_partitioned_by_an_end_needs_a_header(save, tmp_path):
    (tmp_path / "t").mkdir()
    save("dst,n\n2,7\n", "t/src=1/part-0.csv")
    assert load(tmp_path / "t").links == [("1", "2")]
    save("2\n", "t/src=1/part-0.csv")
    with pytest.raises(InputError, match="column 'src' may be an end"):
        load(tmp_path / "t")


def test_uuids_and_decimals_are_ids(tmp_path):
    ids = [uuid.UUID(int=2**127 + i) for i in range(2)]
    numbers = [decimal.Decimal(text) for text in ("0", "120")]
    for kind in (pa.uuid(), pa.binary(16)):
        ends = [pa.array([id.bytes for id in ids], kind), pa.array(numbers, pa.decimal128(38, 10))]
        pq.write_table(pa.table(ends, ["src", "dst"]), tmp_path / "t")
        assert load(tmp_path / "t").links == [(str(ids[0]), "0"), (str(ids[1]), "120")]


@pytest.mark.parametrize(
    ("log", "data", "kind"),
    [("_delta_log/0.json", "", "Delta"), ("metadata/v1.metadata.json", "data", "Iceberg")],
)
def test_a_table_with_versions_is_refused_by_name(save, tmp_path, log, data, kind):
    (folder := tmp_path / "t" / data).mkdir(parents=True)
    pq.write_table(pa.table({"src": [1], "dst": [2]}), folder / "part-0.parquet")
    save("{}", f"t/{log}")
    for path in (tmp_path / "t", folder, folder / "*.parquet"):
        with pytest.raises(InputError, match=f"{kind} table"):
            load(path)


def test_a_header_that_names_two_kinds_of_page_is_not_doubted(save):
    loaded = load(save("user,item,rating\nann,hat,5\nbob,cup,3\n"))
    assert (loaded.links, loaded.warned) == (pairs("ann>hat bob>cup"), "")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("from,to\na,{y}\nb,{z}\n", "brackets are read as lists"),
        ("at,to_id,weight,from_id\n2020-01-01 08:30:00,a,2,08:30\n", "--source-column"),
        ("7\tu\t7\n7\t7\t2\nu\t7\t7\n", "adjacency matrix"),
    ],
)
def test_a_reading_that_may_be_wrong_is_not_silent(save, text, doubt):
    assert doubt in load(save(text)).warned
