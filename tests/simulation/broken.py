"""How every check says that a promise is broken."""


class BrokenPromiseError(AssertionError):
    def __init__(self, number, how):
        super().__init__(f"promise {number} is broken: {how}")
        self.number = number


def promise(number, holds, how):
    if not holds:
        raise BrokenPromiseError(number, how)
