"""Where a runner tells a worker how far it has come. With no worker, nobody listens."""

from __future__ import annotations


class Listener:
    def imports_are_done(self) -> None:
        """All the test files have been imported, and no case has run yet."""

    def will_rewrite(self, names: tuple[str, ...]) -> None:
        """pytest is to rewrite the assertions of these modules when it imports them."""


listener = Listener()
