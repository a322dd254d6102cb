from dikin.kernels.blocks import Form, Scaling

class Lorentz(Scaling):
    def __init__(self, count: int, size: int, head: int, small: bool) -> None: ...

class LowRankRows(Form):
    def __init__(self, first: int, count: int, size: int) -> None: ...
