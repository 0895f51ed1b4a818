"""The manual says what the program does, and its examples run."""
import graphlib
import re
import sys

import numpy as np
import pytest
from harness import BUILD, PROGRAM, ROOT, execute, python, run, write_case

pytestmark = pytest.mark.unsanitized
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / f"docs/{name}.md").read_text()


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def test_the_reference_matches_the_key_table():
    listed = []
    for section in re.findall(r"^\[(\w+)\]", execute(PROGRAM, "help").stdout, re.M):
        keys = re.findall(rf"^{section}\.(\w+)\n +((?:.|\n      )*)\n    Takes (.*?)\."
                          r"(?: Default: (.*)\.)?$",
                          execute(PROGRAM, "help", section).stdout, re.M)
        listed += [f"| `{key}` | {kind} | {default and f'`{default}`'} | "
                   f"{' '.join(meaning.split())} |"
                   for key, meaning, kind, default in keys if section != "coarse"]
    keys = page("reference").split("## Keys")[1].split("## Formulas")[0]
    assert [line for line in keys.splitlines() if line.startswith("| `")] == listed


def test_every_option_call_and_summary_key_is_documented():
    for option in re.findall(r"--\w+", execute(PROGRAM, "--help").stdout):
        assert option in page("reference")
        assert option.replace("-", r"\-") in (ROOT / "run/install/parasplit.1.in").read_text()
    for call in re.findall(r"(parasplit_\w+)\(", (ROOT / "include/parasplit.h").read_text()):
        assert f"`{call}`" in page("api")
    summary = (run("plate", "--verify", "--estimate").folder / "summary.json").read_text()
    for key in re.findall(r'"(\w+)":', summary):
        assert f"`{key}`" in page("outputs") or key in ("xmin", "xmax", "ymin", "ymax")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", text.replace(" ", "-")) for text in headings]


def test_the_examples_run(tmp_path):
    execute("make", "-C", ROOT, f"BUILD={BUILD.relative_to(ROOT)}", "install", f"PREFIX={tmp_path}")
    for name, text in zip(("bridge.ini", "floor.ini"), blocks(page("tutorial"), "ini")):
        write_case(text, name)
    write_case(blocks(PAGES[0].read_text(), "ini")[0], "spot.ini")
    texts = [PAGES[0].read_text(), *map(page, ["tutorial", "reference", "outputs", "api"])]
    script = "".join(block for text in texts for block in blocks(text, "sh"))
    printed = execute("bash", "-ec", f'PATH="$PREFIX/bin:$PATH"\n{script}', PREFIX=str(tmp_path))
    loss = re.findall(r"inflow +([\d.]+) +through inside, where u is ([\d.]+)", printed.stdout)[0]
    assert f"{float(loss[0]):.1f} W" in page("tutorial")
    probes = re.findall(r"floor.out/probes.csv:21600,(.*),(.*)", printed.stdout)[0]
    assert re.findall(r"([\d.]+) °C", page("tutorial")) \
        == [f"{float(u):.1f}" for u in (loss[1], *probes)]
    for name, expected in ("python", None), ("steppers", (np.sin(10) - np.cos(10)) / 2):
        printed = execute(*python("-c", blocks(page(name), "python")[0])).stdout
        first, *others = map(float, re.findall(r"[\d.]+", printed))
        assert first == pytest.approx(expected or others[0], rel=0.1 if others else 0.01)
    warmest = execute(sys.executable, "-c", blocks(page("outputs"), "python")[0]).stdout
    assert float(warmest) == pytest.approx(float(probes[0]), rel=1e-3)


def test_includes_point_one_way():
    order = re.findall(r"^\| `(\w+)` \|", page("architecture").split("##")[0], re.M)
    assert sorted(order) == sorted(path.name for path in (ROOT / "src").iterdir())
    for level, folder in enumerate(order):
        for path in (ROOT / "src" / folder).rglob("*.[ch]"):
            assert set(re.findall(r'#include "(\w+)/', path.read_text())) <= set(order[:level + 1])


def test_no_files_call_each_other_in_a_circle():
    listing = execute("nm", "-A", "-g", *(BUILD / "obj/src").glob("*/*.o")).stdout
    symbols = re.findall(r"^.*/src/(.*)\.o:[ \da-f]+ (\w) (ps_\w+)$", listing, re.M)
    homes = {name: file for file, kind, name in symbols
             if kind != "U" and (ROOT / f"src/{file}.c").exists()}
    uses = graphlib.TopologicalSorter()
    for file, kind, name in symbols:
        if kind == "U" and name in homes:
            uses.add(file, homes[name])
    assert len(list(uses.static_order())) > 50
