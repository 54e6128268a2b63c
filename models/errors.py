"""The failures that a caller can act on, with the exit status that each gives a command."""


class WattloomError(Exception):
    """A failure whose message is meant for the user."""

    exit_status = 1


class InputError(WattloomError):
    """Bad input. Each problem names the place, the value and how to mend it."""

    exit_status = 2

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class LateInputError(InputError):
    """Input that is not there yet: a file, its rows for the horizon, or its server's answer.

    Nothing else was found wrong, so the same run may succeed later.
    """


class InfeasibleError(WattloomError):
    """No feasible plan. The message says whether that is proven, or none was found."""

    exit_status = 3


class SolverError(WattloomError):
    """A solver failed every way it was tried, or gave a plan that the checker refused."""
