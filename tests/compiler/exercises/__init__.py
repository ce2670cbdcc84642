"""Small models that each use a corner of Python. Python itself says what they should compute."""

from devs_kernel import Atomic


class Exercise(Atomic):
    """Keeps what `step` returns, once a time unit."""

    def __init__(self):
        super().__init__(type(self).__name__)
        self.k = 0
        self.answer = None
        self.prepare()
        self.hold_in("active", 1)

    def prepare(self):
        pass

    def deltint(self):
        self.answer = self.step(self.k)
        self.k += 1

    def some(self):
        return int(self.rng.integers(-20, 21))

    def real(self):
        return self.rng.normal(0.0, 10.0)
