"""The entry point of `python app.pex` and `python UNZIPPED_DIR`. Outside a pex, `--tool` runs tools for plz.

Any Python may be asked to run this file, so it keeps to syntax that 2.7 can parse.
"""

import os
import sys

root = os.path.dirname(__file__)

if sys.hexversion < 0x03080000:
    sys.exit("%s: error: `%s` is older than Python 3.8; run it with a newer one" % (root, sys.executable))

# The interpreter may be another pex's `sys.executable`, and so have that pex's bootstrap loaded.
for name in [name for name in sys.modules if name.partition(".")[0] == "_plzpex"]:
    del sys.modules[name]

if sys.argv[1:2] == ["--tool"] and os.path.isfile(os.path.join(root, "stub.py")):
    sys.dont_write_bytecode = True
    del sys.path[0]
    package = sys.modules["_plzpex"] = type(sys)("_plzpex")
    package.__path__ = [root]
    with open(os.path.join(root, "__init__.py"), "rb") as source:
        exec(source.read(), vars(package))
    sys.exit(__import__("_plzpex.tools", fromlist=["run_for_plz"]).run_for_plz(sys.argv[2:]))

sys.path[0] = os.path.join(root, ".bootstrap")
__import__("_plzpex").from_main(root)
