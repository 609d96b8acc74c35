"""The messages and services that the greeter and its clients share."""
