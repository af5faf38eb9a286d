"""Reads STEP files with CadQuery's OCP, and prints what it finds as JSON.

It is a script of its own, since OCP and Netgen each bring their own OpenCascade.

    python read_step.py antenna.step air.step Z
"""

import itertools
import json
import sys

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Section
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepExtrema import BRepExtrema_ShapeProximity
from OCP.BRepGProp import BRepGProp
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.gp import gp_Dir, gp_Pln, gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS


def parts(shape, kind):
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def solids(path):
    reader = STEPControl_Reader()
    reader.ReadFile(path)
    reader.TransferRoots()
    return list(parts(reader.OneShape(), TopAbs_SOLID))


def volume(shape):
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties)
    return properties.Mass()


def box(shape):
    found = Bnd_Box()
    BRepBndLib.AddOptimal_s(shape, found, False, False)
    return np.array([found.CornerMin().Coord(), found.CornerMax().Coord()])


def shared_size(first, second):
    return (np.minimum(first[1], second[1]) - np.maximum(first[0], second[0])).min()


def touch(first, second):
    proximity = BRepExtrema_ShapeProximity(first, second, 1e-3)
    proximity.Perform()
    return not proximity.OverlapSubShapes1().IsEmpty()


def cut(shape, point, normal):
    """Points along each edge of a cut by a plane."""
    section = BRepAlgoAPI_Section(shape, gp_Pln(gp_Pnt(*point), gp_Dir(*normal))).Shape()
    curves = [BRepAdaptor_Curve(TopoDS.Edge(edge)) for edge in parts(section, TopAbs_EDGE)]
    return [
        [x.Value(u).Coord() for u in np.linspace(x.FirstParameter(), x.LastParameter(), 23)]
        for x in curves
    ]


def main(antenna_path, air_path, level):
    pieces, (air, *_) = solids(antenna_path), solids(air_path)
    shapes = [*pieces, air]
    boxes = list(map(box, shapes))
    valid = [BRepCheck_Analyzer(x).IsValid() and volume(x) > 0 for x in shapes]
    for piece in pieces:
        BRepMesh_IncrementalMesh(piece, 0.05)
    overlap, touching = 0.0, []
    for m, n in itertools.combinations(range(len(shapes)), 2):
        size = shared_size(boxes[m], boxes[n])
        if size > 1e-5:
            overlap = max(overlap, volume(BRepAlgoAPI_Common(shapes[m], shapes[n]).Shape()))
        if size > -1e-3 and n < len(pieces) and touch(shapes[m], shapes[n]):
            touching.append((m, n))
    found = {"valid": valid, "overlap": overlap, "touching": touching}
    found["across"] = cut(air, (0, 0.123, 0), (0, 1, 0))
    found["plan"] = cut(air, (0, 0, float(level)), (0, 0, 1))
    print("\n" + json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
