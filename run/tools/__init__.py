"""The tools behind run/plot, run/study and run/bench."""
