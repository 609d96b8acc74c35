/** A name, a text, and what both plz and stock Please make of it. */
export const LAYOUTS = [
  ["an empty file", "\n\n", ""],
  [
    "a rule gets a line for each argument, in the usual order",
    "genrule(deps=[':b'],cmd='x',outs=['a','b'],name='a')",
    'genrule(\n    name = "a",\n    outs = [\n        "a",\n        "b",\n    ],\n    cmd = "x",\n    deps = [":b"],\n)\n',
  ],
  ["a short call stays on its line", "f( a,-1,[] )\n\n\n\ng(x=1)\nh()", "f(a, -1, [])\n\ng(x = 1)\n\nh()\n"],
  ["one item keeps the author's choice", "a = [\n1]\nb = [1,]", "a = [\n    1,\n]\n\nb = [1]\n"],
  ["quotes", `a = f('x', 'say "x"', r'\\d', f'{b}', '''y''')`, 'a = f("x", \'say "x"\', r"\\d", f"{b}", """y""")\n'],
  ["operators", "a=-b-1 if not c else d[1 :-1]+e[f].g%h", "a = -b - 1 if not c else d[1:-1] + e[f].g % h\n"],
  ["a broken sum", 'f(\nx = "a"+\n"b"\n+ c)', 'f(\n    x = "a" +\n        "b" +\n        c,\n)\n'],
  [
    "comprehensions",
    "a = {k:v for k,v in b if k not in c}\nd = [e\n for e in f]",
    "a = {k: v for k, v in b if k not in c}\n\nd = [\n    e\n    for e in f\n]\n",
  ],
  [
    "blocks keep their lines together",
    "def f(a : str|list & b = None,c:int=1)->str:\n  if a:\n     g(x=1,y=[1,2])\n\n\n     pass\n  else:\n     return a,c\nf(lambda a,b:a)",
    "def f(a:str|list&b=None, c:int=1) -> str:\n    if a:\n        g(x = 1, y = [1, 2])\n\n        pass\n    else:\n        return a, c\n\nf(lambda a, b: a)\n",
  ],
  [
    "comments go with what they are about",
    '# head\n\n# rule\nr(deps = [ \n# above\n":a", # beside\n  # last\n], # deps\n name = "n") # end\n#tail',
    '# head\n\n# rule\nr(\n    name = "n",\n    deps = [\n        # above\n        ":a",  # beside\n        # last\n    ],  # deps\n)  # end\n#tail\n',
  ],
  [
    "a rule can ask to keep its order",
    '# buildifier: leave-alone\nr(z = 1, name = "n")\nr(z = 1, name = "m")',
    '# buildifier: leave-alone\nr(\n    z = 1,\n    name = "n",\n)\n\nr(\n    name = "m",\n    z = 1,\n)\n',
  ],
];
