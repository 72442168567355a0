"""What can end a run of the processor."""


class CheckError(Exception):
    """The image broke a requirement, or used something that is not emulated."""


class Reset(Exception):  # noqa: N818
    """The chip starts again. The argument is the cause."""


class PowerCut(Exception):  # noqa: N818
    """The supply has failed, as the scenario arranged."""


def require(is_met: bool, complaint: str) -> None:
    if not is_met:
        raise CheckError(complaint)
