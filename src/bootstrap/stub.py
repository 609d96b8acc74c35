# The text that the preamble passes to `python -c`, without these comment lines. It is compiled at every start and shown
# by `ps`, so it is terse. Any Python must be able to parse it: one that is too old is turned away by `__main__.py`.
# ruff: noqa
# fmt: off
# mypy: ignore-errors
import sys,marshal
try:
 f=open(sys.argv[1],"rb",0);n=f.seek(-73,2)+73;t=[int(x,16)for x in f.read().split(b"plzpex/1")[1].split()];f.seek(t[1])
 b=n==t[0]and sys.hexversion>>16>775 and marshal.loads(f.read(t[2]))
except Exception:b=0
if b:
 c=b.get(sys.implementation.cache_tag,b"");m=sys.modules["_plzpex"]=type(sys)("_plzpex")
 exec(marshal.loads(c[16:])if c[:4]==sys.modules["_frozen_importlib_external"].MAGIC_NUMBER else b["source"],vars(m));m.from_stub(f,t,b["settings"])
else:
 del sys.argv[0];sys.path[:sys.path[0]==""]=sys.argv[:1];import runpy;runpy._run_module_as_main("__main__",0)
