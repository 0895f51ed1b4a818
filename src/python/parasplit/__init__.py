"""Heat and reaction-diffusion problems, parallel in space and in time.

    result = parasplit.solve("wall.ini", {"equation.diffusion": k, "time.end": 3600})
    result.plot()
"""
from .errors import BadInput, Error, Failed, NotConverged, SolverWarning, Stopped
from .result import Result, open
from .solving import integrate, solve

__all__ = ["solve", "integrate", "open", "Result", "Error", "BadInput", "NotConverged", "Failed",
           "Stopped", "SolverWarning"]
