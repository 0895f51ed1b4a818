"""Tables, inline and as loggers and spreadsheets write them."""
from pathlib import Path

import numpy as np
import pytest
from harness import PROGRAM, Result, execute, run, write_case

CASE = """[domain]
cells = 2
[boundary]
value = air(t)
[time]
points = 900 1800 3600 5400 9000
[output]
probes = 0
"""
EXPECTED = [2, 2.5, -1.25, 1.375, 4]
ISO = ["2024-02-28 23:00:00", "2024-02-28 23:30:00", "2024-02-29 00:00:00", "2024-02-29 01:00:00"]


def rows(pattern, times=(0, 1800, 3600, 7200), mark="."):
    return "".join(pattern.format(t, str(value).replace(".", mark))
                   for t, value in zip(times, (1.5, 2.5, -1.25, 4)))


@pytest.mark.parametrize("column, text, encoding", [
    ("", rows("{},{}\n"), "ascii"), ("", "# t air\n" + rows(" {}   {}\n"), "ascii"),
    (":3", rows("{},9,{}\n"), "ascii"),
    (":air", "Logger 7\ntime,note,Air (°C)\ns,,°C\n" + rows('{},"a, b",{}\r\n'), "utf-8-sig"),
    (":Luft", "Zeit;Luft [°C];\n" + rows("{};{};\n", mark=",") + ";;\n", "cp1252"),
    (":air", "time,note,air\n" + rows("{},door open,{}\n", [
        "28 Feb 2023 23:00", "28 Feb 2023 23:30", "01-Mar-23 00:00", "1 mar 2023 01:00"]), "ascii"),
    ("", "time\tair\n" + rows("{}\t{}\n", ISO), "utf-16"),
    ("", rows('"{}Z","{}"\n', [t.replace(" ", "T") for t in ISO]), "ascii"),
    ("", rows("{};{}\n", ["31.12.2023 23:00", "31.12.2023 23:30", "01.01.2024 00:00",
                          "01.01.2024 01:00"], ","), "ascii"),
    ("", rows("{},{}\n", ["2/29/2024 11:00 PM", "2/29/2024 11:30 PM", "3/1/2024 12:00 AM",
                          "3/1/2024 1:00 AM"]), "ascii")])
def test_a_file_is_read_as_it_was_meant(column, text, encoding):
    Path("air.csv").write_bytes(text.encode(encoding))
    result = run(write_case(f"{CASE}[tables]\nair = air.csv{column}\n"))
    assert result.probes[1:, 0] == pytest.approx(EXPECTED)


@pytest.mark.parametrize("column, text, message", [
    ("", "t,air\n0,1\n5,\n9,2\n", "air.csv:3: value 2 is missing"),
    ("", "t,air\n0,1\n5,NaN\n9,2\n", "air.csv:3: value 2, 'NaN'"),
    ("", "t,air\n0,1\n9,1\n5,2\n", "air.csv:4: this row is out of order"),
    ("", "2023-02-28,1\n2023-02-29,2\n", "air.csv:2: the calendar has no such day"),
    ("", "01/02/2024,1\n01/03/2024,2\n", "the day or the month"),
    ("", "t,air,wind\n0,1,2\n", "has 3 columns"), (":aor", "t,air\n0,1\n", "the nearest is 'air'"),
    ("", "t,air\n", "holds no row")])
def test_a_bad_file_is_refused_with_its_line(column, text, message):
    Path("air.csv").write_text(text)
    done = execute(PROGRAM, "check", write_case(CASE), f"tables.air=air.csv{column}", status=2)
    assert message in Result(".", done).message


@pytest.mark.parametrize("ranks", ["1x1", "2x2"])
def test_steps_end_on_the_rows_of_a_table(ranks):
    result = run(write_case(""), "domain.cells=9", "boundary.type=neumann", "time.slices=2",
                 "tables.on=0.3141 0, 0.3141 1000, 0.3151 1000, 0.3151 0, "
                 "0.7 0, 0.7001 2e4, 0.7002 0",
                 "constants.power=on(t)", "equation.source=power", ranks=ranks)
    assert np.array(result["totals"]) == pytest.approx([0, 1, 3], abs=1e-7)


def test_a_record_in_other_units_earns_a_warning():
    rows = ", ".join(f"{45350 + n / 24} {n}" for n in range(9))
    assert "check their units" in run(write_case(CASE), f"tables.air={rows}").done.stderr


def test_a_restart_notices_that_a_table_has_changed():
    case = write_case(f"{CASE}[tables]\nair = air.csv\n")
    Path("air.csv").write_text("0,1\n5,2\n")
    run(case, out="out")
    run(case, "--restart", out="out")
    Path("air.csv").write_text("0,1\n5,3\n")
    assert "air" in run(case, "--restart", out="out", status=2).message
