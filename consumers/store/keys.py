"""The names of a group's keys. They are stored, so they never change."""

from urllib.parse import quote

REFIT_GROUPS = "stream-lf:refit-groups"
"""A set of the groups that hand their fits to `stream-lf refit`."""


class Keys:
    """A user's text is either quoted or last in its key, so no name can reach another key."""

    def __init__(self, group: str, clustered: bool = False) -> None:
        self.group, self.clustered = group, clustered
        name = quote(group, safe="")
        self._states = f"stream-lf:{name}:state:"
        # In a cluster, braces put all but the states in one hash slot, where a script reaches them.
        self.prefix = f"stream-lf:{{{name}}}:" if clustered else f"stream-lf:{name}:"
        # In a cluster: the last number given to a write of states.
        self.tickets = self.prefix + "tickets"
        # Hash: series -> its home, the TOPIC:PARTITION that it is learnt from ("" if none yet).
        self.homes = self.prefix + "homes"
        # Hash: series -> the request of another partition for it.
        self.wanted = self.prefix + "wanted"
        # A digest of the settings that all stored states were last checked against.
        self.settings = self.prefix + "settings"
        # Stream of refit jobs, and a hash of those that are waiting or running.
        self.refits = self.prefix + "refits"
        self.jobs = self.prefix + "jobs"

    def state(self, series: str) -> str:
        """An envelope, or `new` from a series' first sample until its first checkpoint."""
        return self._states + series

    def entry(self, series: str) -> str:
        """What the scripts hold for a series: its state, or in a cluster the ticket of that."""
        return f"{self.prefix}ticket:{series}" if self.clustered else self.state(series)

    def weather(self, home: str) -> str:
        """Sorted set, by offset: the shared weather that series took in since the checkpoint."""
        return f"{self.prefix}weather:{home}"

    def partition(self, home: str) -> str:
        """Hash: epoch, serial, log, checkpoint, reached and topic, as in `Lease`."""
        return f"{self.prefix}partition:{home}"

    def fits(self, home: str) -> str:
        """Hash: MODEL:SERIES -> a finished fit."""
        return f"{self.prefix}fits:{home}"

    def staged(self, index: int) -> str:
        """Exists only inside one Redis transaction."""
        return f"{self.prefix}staged:{index}"
