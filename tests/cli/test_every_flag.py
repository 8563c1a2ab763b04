"""Every flag has an effect, is refused, or gets a warning that it has none."""

import random
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from mrjob.hadoop import HadoopJobRunner
from mrjob.inline import InlineMRJobRunner
from mrjob.local import LocalMRJobRunner
from mrjob.spark.runner import SparkMRJobRunner

from mrgraph.catalog import ALGORITHMS
from mrgraph.cli import grammar, main, mrjob_flags
from mrgraph.cli.commands import COMMANDS
from mrgraph.pregel import driver
from mrgraph.runtime.session import Session
from tests import declared
from tests.algorithms import ways

# For each command line, the flags to add to it, one case at a time.
HAS_EFFECT = {
    "degrees g.csv": "--direction=in --normalize --top=1 --output-format=csv -o=out -q"
    " --report=r.html --memory=300M --partitions=2 --num-cores=7 --local-tmp-dir=. -D=a=b"
    " -c=mrjob.conf --vertices=v.csv --undirected --reverse --simple --bipartite --null=1"
    " --source-column=amount --target-column=amount --format=adjacency --where=amount>4"
    " --summary=s.json",
    "degrees g.csv --partitions=2": "--strategy=2d",
    "generate star --pages=1": "--runner=local",
    "degrees g.csv -o taken": "--overwrite",
    "degrees g.csv -o out": "--resume",
    "degrees odd.txt": "--encoding=cp1252 --delimiter=| --header",
    "degrees bad.txt": "--skip-bad-lines",
    "degrees two.zip": "--member=one.txt",
    "pagerank g.csv --tol=0.1": "--max-iterations=1 --batch=1",
    "pagerank g.csv": "--iterations=1 --accelerate",
    "pagerank g.csv --max-iterations=3": "--tol=0.9",
    "pagerank g.csv --iterations=1": "--damping=0.5 --dangling=drop --personalize=1 --each=1"
    " --each-from=ids.txt --weighted --graphx --num=2 --textbook",
    "pagerank g.csv --iterations=1 --fresh": "--personalize-from=ids.txt",
    "pagerank g.csv --iterations=1 -o out": "--keep-iterations",
    "pagerank g.csv --iterations=1 --graphx": "--no-normalize",
    "pagerank g.csv --iterations=1 --weighted": "--weight-column=amount",
    "pagerank g.csv --iterations=1 --vertices=v.csv": "--start-column=old",
    "pagerank ranked.txt --iterations=1": "--fresh",
    "hits g.csv --max-iterations=3": "--tol=0.9",
    "harmonic g.csv": "--registers=32",
    "harmonic g.csv --registers=32": "--seed=1",
    "closeness g.csv": "--registers=32",
    "closeness g.csv --registers=32": "--seed=1",
    "betweenness g.csv": "--weighted --normalize --endpoints",
    "betweenness g.csv --seed=1": "--samples=2",
    "betweenness g.csv --samples=2": "--seed=1",
    "eigenvector ranked.txt": "--tol=0.1",
    "eigenvector g.csv --iterations=1": "--weighted",
    "katz g.csv --max-iterations=2": "--tol=0.9 --accelerate",
    "katz g.csv --iterations=1": "--weighted --no-normalize --beta=-1",
    "katz g.csv --iterations=1 --no-normalize": "--alpha=0.2 --beta=2",
    "stats g.csv": "--list",
    "communities ranked.txt --method=cdlp --iterations=1": "--textbook",
    "bfs g.csv --source=1": "--source=2 --paths --target=2",
    "sssp g.csv --source=1": "--source=2 --paths --target=2 --weight-column=amount",
    "landmarks g.csv --landmark=1": "--landmark=2",
    "neighbors g.csv --hops=2": "--exact --source=1 --direction=in",
    "neighbors g.csv": "--hops=1",
    "common-friends g.csv": "--list --recommend=1 --score=cosine",
    "communities g.csv --iterations=1": "--method=cdlp --seed=1",
    "communities g.csv --method=louvain": "--resolution=3 --unweighted --weight-column=amount",
    "find g.csv": "--pattern=(a)",
    "find g.csv --pattern=(a)-[]->(b)": "--distinct --count --limit=1 --select=a",
    "svdpp g.csv --iterations=1": "--rank=1 --test=g.csv --recommend=1 --regularization=1 --seed=1",
    "cycles g.csv": "--max-length=2",
    "cycles g.csv --max-length=3": "--min-length=3 --time-column=amount --limit=1",
    "cycles g.csv --max-length=3 --time-column=amount": "--within=1",
    "trace g.csv --source=1": "--time-column=amount",
    "trace g.csv --source=1 --time-column=amount": "--source=2 --after=4 --within=1",
    "spread-labels g.csv --label-column=team": "--labels=teams.csv",
    "spread-labels g.csv --labels=teams.csv": "--label-column=floor",
    "spread-labels g.csv --labels=teams.csv --label-column=team": "--tol=0.5 --weighted",
    "embed g.csv": "--dimensions=2 --hop-weights=1,2 --degree-exponent=0 --weighted --seed=1",
    "walks g.csv": "--length=1",
    "walks g.csv --length=2": "--walks=2 --restart=0.5 --weighted --seed=1",
    "similar g.csv": "--top=1 --direction=in --score=count --max-degree=2",
    "recommend g.csv": "--top=1 --similar-items=1 --score=count --max-degree=2",
    "common-friends g.csv --recommend=1": "--max-degree=2",
    "pagerank g.csv --iterations=1 --personalize=1 --personalize=x": "--skip-unknown",
    **{
        f"{name} g.csv --source=1 --target=2": "--all-paths --direction=in"
        for name in ("bfs", "sssp")
    },
    "svdpp g.csv --max-iterations=3": "--tol=0.9",
    "groups g.csv --vertices=teams.csv": "--by=team",
    "groups g.csv --by=teams.csv": "--label-column=floor",
    "groups g.csv --by=teams.csv --label-column=team": "--weighted",
    "contract g.csv --vertices=teams.csv": "--by=team",
    "contract g.csv --by=teams.csv": "--label-column=floor",
    "contract g.csv --by=teams.csv --label-column=team": "--weighted",
    "resolve teams.csv --id-column=id --key=team": "--key=floor --max-key-size=1 --report=r.html"
    " --matches=pairs.csv --previous=old.csv",
    "run programs.py g.csv": "--class=Constant",
    "run programs.py g.csv --class=Constant": "--set=value=2",
    "convert g.csv": "--weight-column=amount --id-type=text",
    "convert g.csv --output-format=jsonl": "--column-type=amount=text",
    "wiki dump.xml": "--keep-missing --undirected --reverse --simple",
    "generate lognormal --pages=30": "--mu=1 --sigma=0.1 --seed=1 --undirected --reverse --simple",
    "generate rmat --scale=2": "--edge-factor=1",
    "generate rmat": "--scale=2",
    "generate star": "--pages=2",
    "generate grid --rows=2": "--columns=2",
    "generate grid --columns=2": "--rows=2",
    "inspect g.csv": "--rows=1 --weight-column=amount",
}
HAS_NO_EFFECT = {
    "degrees g.csv": "--overwrite --batch=2 --no-ship-dependencies --cleanup=NONE --region=x"
    " --environment=x --hadoop-bin=x --python-bin=x --spark-master=yarn",
    "degrees g.csv --undirected": "--reverse",
    "degrees both-ways.gml": "--reverse",
    "degrees g.csv --output-format=tsv": "--weight-column=amount",
    "pagerank g.csv --iterations=2 --output-format=tsv": "--tol=0.9 --max-iterations=1"
    " --weight-column=amount",
    "pagerank ranked.txt --iterations=1": "--weighted",
    "pagerank ranked.txt --iterations=1 --graphx": "--fresh --dangling=drop",
    "pagerank g.csv --iterations=1 --vertices=v.csv --fresh": "--start-column=old",
    "pagerank g.csv --iterations=2 -o out --keep-iterations": "--batch=2",
    "pagerank g.csv --textbook --tol=0.9": "--batch=2",
    "common-friends g.csv": "--max-degree=1",
    "pagerank g.csv --iterations=1": "--skip-unknown",
    "similar g.csv --undirected": "--direction=in",
    "hits g.csv --iterations=2": "--tol=0.9",
    "eigenvector g.csv --iterations=2": "--tol=0.9",
    "katz g.csv --iterations=2": "--tol=0.9 --beta=2",
    "harmonic g.csv": "--seed=1",
    "closeness g.csv --exact": "--seed=0",
    "betweenness g.csv --exact": "--seed=1",
    "bfs g.csv --source=1 --target=2": "--paths --weight-column=amount",
    "sssp g.csv --source=1 --target=2": "--paths",
    "neighbors g.csv --hops=1 --undirected": "--direction=in",
    "communities g.csv --method=cdlp --iterations=1 --output-format=tsv": "--seed=1 --unweighted"
    " --resolution=1 --weight-column=amount",
    "communities g.csv --method=louvain --unweighted --output-format=tsv": "--weight-column=amount",
    "find g.csv --pattern=(a) --count": "--top=1",
    "svdpp g.csv --iterations=1 --rank=0": "--seed=1 --regularization=1 --tol=0.9 --batch=2",
    "partition g.csv --partitions=2": "--strategy=2d",
    "groups g.csv --vertices=teams.csv --by=team": "--label-column=floor",
    "contract ranked.txt --by=value": "--label-column=floor --weighted",
    "resolve teams.csv --id-column=id --key=team": "--undirected --simple --source-column=a",
    "resolve teams.csv --id-column=id --matches=pairs.csv": "--max-key-size=1",
    "generate star --pages=3": "--seed=1",
    "generate star --pages=3 --undirected": "--reverse",
    "inspect g.csv": "--simple --skip-bad-lines --memory=1G --partitions=2 --strategy=2d"
    " --num-cores=1 --batch=1",
}
REFUSED = {
    "degrees g.csv": "--resume --iterations=1 --keep-iterations --seed=1",
    "degrees 1.csv": "--as-of=x",
    "harmonic g.csv --registers=32": "--exact",
    "closeness g.csv --registers=32": "--exact",
    "betweenness g.csv --samples=2": "--exact",
    "pagerank g.csv": "--keep-iterations --no-normalize",
    "pagerank g.csv --graphx": "--start-column=old",
    "communities g.csv": "--resolution=2 --textbook",
    "pagerank g.csv --textbook": "--graphx --personalize=1 --weighted",
    "bfs g.csv --source=1 --textbook": "--paths --target=2 --direction=in",
    "sssp g.csv --source=1 --textbook": "--paths --target=0",
    "common-friends g.csv --textbook": "--recommend=1",
    "bfs g.csv --source=1": "--all-paths --limit=1",
    "sssp g.csv --source=1": "--all-paths --limit=1",
    "cycles g.csv --max-length=2": "--within=1 --min-length=3",
    "trace g.csv --source=1 --time-column=amount": "--simple",
    "convert g.csv": "--top=1 --report=r.html",
    "resolve teams.csv --id-column=id --key=team": "--score-column=a --min-score=1",
    "resolve teams.csv --key=team": "--id-column=team",
    "contract g.csv --by=host": "--top=1 --report=r.html",
    "generate star --pages=2": "--scale=1",
    "inspect g.csv": "--top=1 --output-format=csv",
}


def cases(table):
    return [(line, flag) for line, flags in table.items() for flag in flags.split()]


def name_of(flag):
    return flag.partition("=")[0]


def derived_rows():
    """For the declared options that have no row above: another value must have an effect."""
    tried = {(line.split()[0], name_of(flag)) for line, flag in cases(HAS_EFFECT) + cases(REFUSED)}
    for name, algorithm in ALGORITHMS.items():
        if options := [it for it in algorithm.options if (name, it.flag) not in tried]:
            line = f"{name} g.csv -q {declared.flags(algorithm, 1)}"
            yield line, " ".join(map(declared.another_flag, options))


HAS_EFFECT |= dict(derived_rows())

_rng = random.Random(0)
_ROWS = [[_rng.randrange(1, top) for top in (12, 14, 4, 9)] for _ in range(40)]
FILES = {
    "g.csv": "source,target,weight,amount\n"
    + "".join(f"{a},{b},{c},{d}\n" for a, b, c, d in _ROWS),
    "v.csv": "id,old\n1,0.9\n99,0.1\n",
    "teams.csv": "id,team,floor\n1,a,1\n2,a,2\n3,b,2\n",
    "pairs.csv": "id_l,id_r,a\n2,3,1\n",
    "old.csv": "id,cluster\n1,5\n",
    "ids.txt": "1\n",
    "ranked.txt": "a\t0.9:b\nb\t0.1:a,b\n",
    "odd.txt": "é|x y|z\nb|c d|e\n",
    "bad.txt": "a:b\nb:a\nnonsense\n",
    "both-ways.gml": "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]",
    "mrjob.conf": "runners: {inline: {num_cores: 7}}",
    "dump.xml": "<mediawiki><page><title>A</title><ns>0</ns><revision>"
    "<text>[[A]] [[B]] [[C]]</text></revision></page>"
    "<page><title>B</title><ns>0</ns></page></mediawiki>",
    "programs.py": """from mrgraph import VertexProgram
class Constant(VertexProgram):
    def __init__(self, value=1): self.value = value
    def initial(self, pages): return self.value
    def active(self, pages): return False
    def offer(self, pages): return pages.value
    def apply(self, pages, incoming): return pages.value
class Other(Constant): pass
""",
}


@dataclass
class Outcome:
    status: int
    #: Standard output, and the paths that were written.
    result: tuple
    #: Standard error without times and steps; and how each job was run.
    said: list
    jobs: list

    @property
    def unused(self):
        return re.findall(r"warning: (-\S+) .*has no effect", "\n".join(self.said))


@pytest.fixture
def run(capfd, tmp_path_factory, monkeypatch):
    """Runs a command line in a new folder of `FILES`."""
    jobs, execute = [], Session.execute

    def spy(session, job, args, inputs, folder, label, *rest):
        runner, is_near = session.runner, session.scratch.startswith(str(Path.cwd()))
        jobs.append((label, type(runner), runner.cores, runner.jobconf, session.budget, is_near))
        jobs.append(rest)
        execute(session, job, args, inputs, folder, label, *rest)

    def run(line):
        monkeypatch.chdir(tmp_path_factory.mktemp("flags"))
        for name, text in FILES.items():
            Path(name).write_text(text, encoding="utf-8")
        with zipfile.ZipFile("two.zip", "w") as archive:
            archive.writestr("one.txt", "a b\n"), archive.writestr("two.txt", "c d\n")
        if "taken" in line:
            main.run(["degrees", "ids.txt", "-o", "taken"])
        capfd.readouterr(), jobs.clear()
        status = main.run(line.split())
        out, err = capfd.readouterr()
        said = [text for text in err.splitlines() if not re.search(r"\d s\b", text)]
        written = sorted(str(path) for path in Path().rglob("*") if "pycache" not in str(path))
        return Outcome(status, (out, written), said, jobs[:])

    monkeypatch.setattr(Session, "execute", spy)
    return run


@pytest.mark.exhaustive
@pytest.mark.parametrize("line", HAS_EFFECT)
def test_a_flag_has_an_effect_and_no_warning(run, line):
    before = run(line)
    for flag in HAS_EFFECT[line].split():
        after = run(f"{line} {flag.replace('=', ' ', 1) if flag[1] != '-' else flag}")
        assert after != before and not after.unused, flag
        assert after.status in (0, 3) or flag == "--num=2", after.said


@pytest.mark.exhaustive
@pytest.mark.parametrize("line", HAS_NO_EFFECT)
def test_a_flag_without_an_effect_gets_one_warning(run, line):
    flags = HAS_NO_EFFECT[line].split()
    before, after = run(line), run(" ".join([line, *flags]))
    assert (before.status, before.unused) == (0, [])
    assert (after.status, after.result) == (0, before.result)
    assert sorted(after.unused) == sorted(map(name_of, flags))


@pytest.mark.parametrize(("line", "flag"), cases(REFUSED))
def test_a_flag_that_cannot_be_used_is_refused(mrgraph, line, flag):
    assert name_of(flag) in mrgraph(*line.split(), flag, status=2).err


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_has_a_case(name):
    """One of its own command, unless many commands share it. Hidden flags are mrjob's."""
    tried = [case for table in (HAS_EFFECT, HAS_NO_EFFECT, REFUSED) for case in cases(table)]
    own = {option.dest for option in COMMANDS[name].options}
    for action in grammar._parser(COMMANDS[name])._actions:
        if action.option_strings and action.dest != "help" and action.help != "==SUPPRESS==":
            found = {
                name_of(f) for line, f in tried if line.split()[0] == name or action.dest not in own
            }
            assert found & {*action.option_strings}, action.option_strings


NEEDS = {
    "bfs": "--source=1 --partitions=2",
    "sssp": "--source=1 --partitions=2",
    "landmarks": "--landmark=1",
    "neighbors": "--hops=1",
    "find": "--pattern=(a)",
    "cycles": "--max-length=2",
    "trace": "--source=1 --time-column=amount",
    "spread-labels": "--labels=v.csv",
    "walks": "--length=1",
    "harmonic": "--registers=32",
    "closeness": "--registers=32",
    "betweenness": "--samples=1",
    "load": "-o out",
    "features": "hits",
    "resolve": "--id-column=id --key=team --key=floor",
    "groups": "--by=v.csv",
    "contract": "--by=v.csv",
    "partition": "--partitions=2",
    "scc": "--partitions=2 --strategy=2d",  # or its first iteration is the blocks' own search
}


@pytest.mark.parametrize(
    "name", [n for n, c in COMMANDS.items() if c.reads_graph and not c.leading]
)
def test_batch_gets_a_warning_just_where_no_job_asks_for_it(run, monkeypatch, name):
    asked, batch_size = [], driver._batch_size
    monkeypatch.setattr(driver, "_batch_size", lambda *args: asked.append(1) or batch_size(*args))
    ways.hold(monkeypatch, 1)
    limit = "--iterations=1" if COMMANDS[name].iterates else ""
    path = "teams.csv" if name == "resolve" else "g.csv"
    done = run(f"{name} {path} {NEEDS.get(name, '')} {limit} --batch=4")
    assert (done.status, done.unused) == (0, [] if asked else ["--batch"])


@pytest.mark.parametrize(
    ("first", "last", "warned"),
    [
        ("--target-column=target", "--target-column=amount", ["--target-column"]),
        ("--direction=in", "--direction out", ["--direction"]),
        ("-o elsewhere", "--output=out", ["--output"]),
        ("--no-header", "--header", ["--header"]),
        ("--num-cores=1", "--num-cores=2", ["--num-cores"]),
        ("-D a=1", "-D a=2", ["-D"]),
        ("--cmdenv A=1", "--cmdenv A=2", ["--cmdenv"]),
        ("-D a=1 --null=x -c mrjob.conf", "-D b=2 --null=y -c mrjob.conf", []),
        ("--memory=1G --simple -D a=1", "--memory=1024M --simple -D a=1", []),
        ("--top=20 --output-format=tsv", "--top=5 --output-format=csv", []),
    ],
)
def test_the_last_of_a_repeated_flag_counts(run, first, last, warned):
    both, alone = run(f"degrees g.csv {first} {last}"), run(f"degrees g.csv {last}")
    assert (both.status, both.result, both.unused) == (0, alone.result, warned)


def test_a_repeated_name_among_a_programs_arguments(run):
    done = run("run programs.py g.csv --class=Constant --set value=1 --set value=2 --top=1")
    assert done.unused == ["--set"] and done.result[0].startswith("1\t2:")


def test_mrjobs_runners_have_the_options_that_they_are_said_to_heed():
    runners = (InlineMRJobRunner, LocalMRJobRunner, HadoopJobRunner, SparkMRJobRunner)
    for runner in runners:
        assert mrjob_flags.HEEDED[runner.alias] - runner.OPT_NAMES == {"conf_paths"}
