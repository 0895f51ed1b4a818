"""Input that does nothing, or something else than it seems to, is named."""
import pytest
from harness import CASES, PROGRAM, execute, run, write_case

BASE = "[domain]\ncells = 8 6\n[equation]\ninitial = x\n[time]\nslices = 2\n"
ROBIN = "boundary.xmax.type=robin"


@pytest.mark.parametrize("words, warning", [
    (["constants.k=3"], "k = 3: no formula uses this name"),
    (["equation.source=-0.1*T"], "T is the time t here"),
    (["equation.source=x > 5"], "this is 0 everywhere"),
    (["equation.source=t > 5"], "this is 0 everywhere and at all times"),
    (["equation.source=hypot(x - 0.3, y - 0.3) < 1e-3"], "is 0 at every unknown"),
    (["equation.reaction=hypot(x - 0.3, y - 0.3) < 1e-3"], "is 0 in every cell"),
    (["domain.mask=hypot(x - 0.3, y - 0.3) > 1e-3"], "leaves no cell out"),
    (["equation.diffusion=2", "equation.d11=1", "equation.d22=1"], "diffusion = 2: this has no"),
    (["domain.mask=x < 0.5", "boundary.xmax.value=1"], "[boundary.xmax] has no effect"),
    (["domain.mask=y < 0.5", ROBIN, "boundary.xmax.transfer=y > 0.7"], "transfer = y > 0.7: this"),
    ([ROBIN, "boundary.xmax.transfer=0", "boundary.xmax.ambient=5"], "while transfer is 0"),
    (["fine.splitting=none", "fine.strips=3"], "without splitting = dd"),
    (["solver.method=parareal", "solver.restart=3"], "restart = 3: this has no effect"),
    (["boundary.value=1", *(f"boundary.{axis}{end}.value=2" for axis in "xy"
                            for end in ("min", "max"))], "[boundary] has no effect")])
def test_idle_input_is_named_once(words, warning):
    ranks = "1x2" if "domain.mask" in words[0] else "1x1"
    assert run(write_case(BASE), *words, ranks=ranks).done.stderr.count(warning) == 1


@pytest.mark.parametrize("case", sorted(CASES.glob("*.ini")), ids=lambda case: case.stem)
def test_the_examples_earn_no_warning(case):
    assert execute(PROGRAM, "check", case).stderr == ""
