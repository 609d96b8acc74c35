/** Python's built-in functions that the BUILD language lacks, each with what to write instead. */
export const MISSING_BUILTINS: ReadonlyMap<string, string> = new Map([
  ["print", "use `log.warning()`"],
  ["type", "use `isinstance()`"],
  ["sum", "use `reduce()`"],
  ["set", "use a list, or the keys of a dict"],
  ["tuple", "use a list"],
  ["repr", "use `str()` or `json()`"],
  ["hasattr", "use `key in value`"],
  ["getattr", "use `value.get(key, default)`"],
  ["open", "list the file in a rule's `srcs`, and read it in that rule's command"],
]);
