import { describeTarget, type PythonTarget } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";

const FOR_ONE_PYTHON = /^(.*)\.cpython-(\d+t?)-[\w-]+\.so$/;

/** Fails if a first-party extension module exists only for other versions of Python than a target's. */
export function checkNativeModules(names: ReadonlyMap<string, unknown>, targets: readonly PythonTarget[]): void {
  const modules = [...names.keys()].flatMap((name) => {
    const [, stem, version] = (name.endsWith(".so") && FOR_ONE_PYTHON.exec(name)) || [];
    return stem === undefined || names.has(`${stem}.py`) ? [] : [{ name, stem, abi: `cp${version}` }];
  });
  for (const target of targets) {
    const unfit = modules.find(({ stem }) => !modules.some((each) => each.stem === stem && each.abi === target.abi));
    if (!unfit) continue;
    throw new Failure("build", `\`${unfit.name}\` cannot be imported by ${describeTarget(target)}`, {
      hint: "give its `python_extension` an `interpreter` of that version, or change `python_version`",
    });
  }
}
