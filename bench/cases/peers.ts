import type { NewWorkspace, Row } from "../measure.ts";
export function* peers(_: NewWorkspace): Iterable<Row> {}
