from sklearn_hyflexa.kernels.restricted import Restricted

class Run:
    def __init__(
        self, problem: Restricted, capacity: int, keeps_slopes: bool, keeps_states: bool
    ) -> None: ...
