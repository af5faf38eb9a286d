"""An antenna as it is made: its pieces, its boards, and the files that a shop takes.

Lengths in this package are in millimetres. x runs across the slots from their middle, y along them,
and z up from the feed's input.
"""
