"""For pvpython: READER FILE prints t, x, y, z and u at every point, as ParaView sees them."""
import sys

from paraview import servermanager, simple

name, path = sys.argv[1:]
reader = getattr(simple, name)(**{"FileNames" if name == "XDMFReader" else "FileName": [path]})
for t in reader.TimestepValues:
    reader.UpdatePipeline(t)
    mesh = servermanager.Fetch(reader)
    for n in range(mesh.GetNumberOfPoints()):
        print(t, *mesh.GetPoint(n), mesh.GetPointData().GetArray("u").GetValue(n))
