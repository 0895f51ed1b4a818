"""Studies from runs of the real program. Each resumes where it stopped."""
import argparse
from pathlib import Path

from . import gallery, paper, refinement, scaling, simulation
from .program import layout_argument


def main() -> None:
    parser = argparse.ArgumentParser(prog="parasplit-study", description=__doc__)
    studies = parser.add_subparsers(required=True, metavar="STUDY")

    one = studies.add_parser("grid", help=refinement.__doc__, description=refinement.__doc__)
    one.add_argument("case", type=Path, metavar="CASE")
    one.add_argument("words", nargs="*", metavar="KEY=VALUE")
    one.add_argument("--ranks", type=layout_argument, metavar="TxS", default="1x1")
    one.add_argument("-o", type=Path, metavar="DIR", help="keep the runs, and reuse them")
    one.set_defaults(study=refinement.study)

    one = studies.add_parser("paper", help=paper.__doc__, description=paper.__doc__)
    one.add_argument("-o", type=Path, metavar="DIR", help="default: paper.out, or quick.out")
    one.add_argument("--quick", action="store_true", help="small grids: about two minutes")
    one.set_defaults(study=lambda a: paper.reproduce(
        a.o or Path("quick.out" if a.quick else "paper.out"), a.quick))

    one = studies.add_parser("scaling", help=scaling.__doc__, description=scaling.__doc__)
    one.add_argument("folder", type=Path, metavar="DIR", help="holds the runs, at any depth")
    one.add_argument("--run", nargs="+", metavar=("CASE", "KEY=VALUE"), help="run a sweep first")
    one.add_argument("--ranks", nargs="+", type=layout_argument, metavar="TxS",
                     default=["1x1", "2x1", "1x2"], help="its layouts (default: 1x1 2x1 1x2)")
    one.add_argument("--threads", type=int, default=1, help="its threads on each rank")
    one.add_argument("--weak", action="store_true",
                     help="the problem grows with the constants time_ranks and strip_ranks")
    one.add_argument("--solve-only", action="store_true", help="leave set-up and output out")
    one.set_defaults(study=scaling.study)

    one = studies.add_parser("simulated", help=simulation.__doc__, description=simulation.__doc__)
    one.add_argument("-o", type=Path, metavar="DIR", default=Path("simulated.out"))
    one.add_argument("--only", nargs="+", choices=simulation.PARTS, default=simulation.PARTS)
    one.set_defaults(study=lambda a: simulation.simulate(a.o, a.only))

    one = studies.add_parser("gallery", help=gallery.__doc__, description=gallery.__doc__)
    one.add_argument("-o", type=Path, metavar="DIR", default=Path("gallery.out"))
    one.set_defaults(study=gallery.draw)

    arguments = parser.parse_args()
    arguments.study(arguments)
