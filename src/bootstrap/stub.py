# The text that the preamble passes to `python -c`, without these comment lines. It is compiled at every start and shown
# by `ps`, so it is terse, and what is rarely needed is a string. That part hands back a Python that is too old, which
# could not even open the zip, and otherwise runs an edited pex as `python app.pex` would.
# ruff: noqa
# fmt: off
# mypy: ignore-errors
import sys,marshal
try:f=open(sys.argv[1],"rb",0);n=f.seek(-64,2);t=f.read().split();f.seek(int(t[1],16));b=n+64==int(t[0],16)and sys.hexversion>50855936 and marshal.loads(f.read(int(t[2],16)))
except Exception:b=0
if b:import _frozen_importlib_external as e;c=b.get(sys.implementation.cache_tag,b"");m=sys.modules["_plzpex"]=type(sys)("_plzpex");exec(marshal.loads(c[16:])if c[:4]==e.MAGIC_NUMBER else b["source"],vars(m));m.from_stub(f,t,b["settings"])
else:exec("""del sys.argv[0],sys.path[:sys.path[0]==""]
if sys.hexversion<50855936:import os;e=os.environ;r="is older than Python 3.8";e["PLZ_PEX_RESUME"]=(e.pop("PLZ_PEX_SEARCH",0)or sys.exit(sys.executable+" "+r))+r;os.execv(sys.argv[0],sys.argv)
import runpy;sys.path[:0]=sys.argv[:1];runpy._run_module_as_main("__main__",0)""")
