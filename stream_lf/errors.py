"""The errors that a user can mend. The command line prints them as one line and exits with 2."""


class StreamLfError(Exception):
    """Base of every error that names its cause and its place."""


class SettingError(StreamLfError, ValueError):
    """A setting has a value that is not allowed."""

    @classmethod
    def refusing(cls, setting: str, value: object, allowed: str) -> "SettingError":
        shown = repr(value)
        if len(shown) > 120:
            shown = shown[:117] + "..."
        return cls(f"{setting} is {shown}, but must be {allowed}")


class InputError(StreamLfError, ValueError):
    """A file, frame or sample cannot be read."""


class StateError(StreamLfError, ValueError):
    """A stored state is damaged, or does not fit the settings."""


class NewerStateError(StateError):
    """A state comes from a later release. It is not damaged, so it must not be written over."""
