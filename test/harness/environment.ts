import { delimiter, dirname } from "node:path";
import { PYTHON } from "./pythons.ts";

/** The caller's settings for reaching a package index, and nothing else of its environment. */
export function isolatedEnv(home: string): Record<string, string> & { PATH: string } {
  const forIndex = /^(PIP_|UV_|SSL_|OPENBLAS_|REQUESTS_CA_BUNDLE$)|_PROXY$/i;
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => forIndex.test(name))),
    PLZ_SERVER: process.env.PLZ_SERVER ?? "on",
    HOME: home,
    LANG: "C.UTF-8",
    PATH: [dirname(PYTHON), process.env.PATH].join(delimiter),
  };
}
