// Looks in a record for a function or a file, for `plz query whatran`.
import { type Dependence, type ImpactRecord, withoutOrdinals } from "./record.ts";

/** Whichever is left out matches any. */
export interface Code {
  readonly path: string | undefined;
  /** It may lack the classes and functions around it, or start with its module. */
  readonly name: string | undefined;
}

const filesAt = ({ files }: ImpactRecord, path: string | undefined): Dependence[] =>
  files.filter((file) => path === undefined || file.path === path);

const namesOf = ({ bodies }: Dependence): string[] => bodies.map(([name]) => withoutOrdinals(name));

export const namesIn = (record: ImpactRecord, path: string | undefined): string[] =>
  filesAt(record, path).flatMap(namesOf);

export function hasRun(record: ImpactRecord, { path, name }: Code): boolean {
  return filesAt(record, path).some((file) => {
    const module = file.path.replace(/(\/__init__)?\.\w+$/, "").replaceAll("/", ".");
    return name === undefined || namesOf(file).some((each) => `.${module}.${each}`.endsWith(`.${name}`));
  });
}
