# plz has the Python rules built in, so this downloads nothing, whatever the revision.
plugin_repo(
    name = "python",
    revision = "v2.0.2",
)
