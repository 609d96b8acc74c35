import { completions as complete } from "../../query/completions.ts";
import { fieldsAsJson, printCall, printFields } from "../../query/target-fields.ts";
import { defineQuery, HIDDEN, jsonLines, labelsOf, type Query } from "./define-query.ts";

async function listed(query: Query<{ hidden: typeof HIDDEN }>) {
  const { hidden } = query.flags;
  return labelsOf(await query.targets({ hidden })).filter((label) => hidden || !label.isHidden);
}

export const alltargets = defineQuery({
  summary: "List targets",
  usage: "[FLAGS] [TARGET...]",
  example: "plz query alltargets //app/... --include test",
  flags: { hidden: HIDDEN },
  answer: listed,
});

export const filter = defineQuery({
  summary: "Keep the targets that --include and --exclude allow, even among those named outright",
  usage: "[FLAGS] [TARGET...]",
  example: "plz query changes | plz query filter --include test -",
  flags: { hidden: HIDDEN },
  answer: async (query) => query.selected(await listed(query)),
});

export const print = defineQuery({
  summary: "Print targets as the calls of `build_rule` that they came to",
  usage: "[FLAGS] TARGET...",
  example: "plz query print --field srcs //lib:util",
  flags: {
    field: { type: "list", short: "f", value: "NAME", help: "Print only this field's values, one to a line" },
    label: { type: "list", short: "l", value: "PREFIX", help: "Print the rest of each label that starts so" },
    json: { type: "switch", help: "Print an object from label to fields" },
    omit_hidden: { type: "switch", help: "Leave out helper targets" },
  },
  async answer(query) {
    const { field, label: prefixes, json, omit_hidden } = query.flags;
    const targets = (await query.requiredTargets({ hidden: true })).filter(
      ({ label }) => !(omit_hidden && label.isHidden),
    );
    if (json)
      return jsonLines(Object.fromEntries(targets.map((target) => [target.label, fieldsAsJson(target, field)])));
    return targets.flatMap((target) => {
      if (prefixes.length === 0) return field.length > 0 ? printFields(target, field) : printCall(target);
      return prefixes.flatMap((prefix) =>
        target.labels.filter((label) => label.startsWith(prefix)).map((label) => label.slice(prefix.length)),
      );
    });
  },
});

export const completions = defineQuery({
  summary: "Print the labels and folders that complete a half-typed label",
  usage: "[FLAGS] [FRAGMENT]",
  example: "plz query completions --cmd test //app:",
  isForCompletion: true,
  flags: { cmd: { type: "text", value: "COMMAND", help: "Offer only what this command can take" } },
  answer: ({ session, args, flags }) => complete(session, flags.cmd ?? "", args[0] || "//"),
});
