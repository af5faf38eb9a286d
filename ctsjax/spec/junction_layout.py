"""placeholder"""


def lay_out_junctions(problem):
    return problem
