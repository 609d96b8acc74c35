"""The persistent worker: it imports third-party modules once, and forks a process for each test.

The worker is a tree of zygotes. Each has imported more than its parent, and a test is forked from the one that has the
most of what that test imported last time. The test's process checks that preloading changed nothing for it. If that
check fails, plz runs the test again with nothing preloaded. docs/workers.md describes the checks, and
docs/rule-protocols.md the protocol.
"""
