"""How far the logs of numbers may go, by how much room is still needed within float64."""

LOG_RANGE = 708.0  # The normal doubles end here.
LOG_SUMMABLE = 700.0  # A few thousand such numbers still have a sum.
LOG_VAST = 690.0  # This is 1e300, the kernels' own VAST, which leaves eight digits of room.
LOG_NEAR_END = 650.0  # Beyond this, a number's product with a rounding error underflows.
LOG_PARAMETER = 600.0  # A regression's predictor can still multiply such a parameter.
LOG_FACTOR = 320.0  # The product of two such numbers, as of a parameter and its unit, is a double.
