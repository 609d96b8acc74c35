/** Lines with the cells aligned. A column whose cells all start with a digit is set to the right. */
export function formatColumns(rows: readonly (readonly string[])[]): string {
  const columns = (rows[0] ?? []).map((_, at) => rows.map((row) => row[at] ?? ""));
  const layouts = columns.map((cells) => ({
    width: cells.reduce((widest, cell) => Math.max(widest, cell.length), 0),
    isNumeric: cells.every((cell) => /^[\d.]+ \w+$|^\d*$/.test(cell)),
  }));
  const line = (row: readonly string[]): string =>
    layouts.map(({ width, isNumeric }, at) => (row[at] ?? "")[isNumeric ? "padStart" : "padEnd"](width)).join("  ");
  return rows.map((row) => `${line(row).trimEnd()}\n`).join("");
}

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${" KMG"[power]}iB`;
}
