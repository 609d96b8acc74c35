// `plz init plugin NAME`, which writes what stock Please needs too.
import type { Config } from "../config/config.ts";
import { CONFIG_FILE_NAME } from "../config/load.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { BuildFile } from "../tidy/build-file.ts";
import { quoted, RuleText } from "../tidy/rule-text.ts";
import type { Scaffold } from "./scaffold.ts";

/** The releases that the shipped plugins stand in for. Only stock Please would fetch them. */
const SHIPPED_REVISIONS = new Map([
  ["python", "v2.0.2"],
  ["shell", "v0.2.0"],
  ["cc", "v0.4.0"],
]);

function declaration(name: string, plugin: string, revision: string | undefined): string {
  if (revision === undefined) {
    const hint =
      didYouMean(plugin, SHIPPED_REVISIONS.keys()) ??
      `name its release, as in \`plz init plugin ${plugin} --version v1.0.0\``;
    throw new Failure("usage", `the plugin \`${plugin}\` does not come with plzpex`, { hint });
  }
  const text = RuleText.create("plugin_repo", name);
  text.set("plugin", quoted(`${plugin}-rules`));
  text.set("revision", quoted(revision));
  return `${text.text}\n`;
}

export function addPlugin(scaffold: Scaffold, config: Config, plugin: string, version: string | undefined): void {
  if (!/^[a-z][\w-]*$/i.test(plugin)) {
    throw new Failure("usage", `\`${plugin}\` cannot name a plugin`, { hint: "give a name such as `python`" });
  }
  const name = plugin.replaceAll("-", "_");
  const paths = config.list("Parse.BuildFileName").map((file) => `plugins/${file}`);
  const path = paths.find((each) => scaffold.read(each) !== undefined) ?? paths[0] ?? "";
  const hasTarget = config.entries("Plugin", name).some(({ key }) => key.toLowerCase() === "target");
  if (!hasTarget && !new BuildFile({ path, text: scaffold.read(path) ?? "" }).rules.has(name)) {
    scaffold.append(path, declaration(name, plugin, version ?? SHIPPED_REVISIONS.get(name)));
  }
  const rules = `///${name}//build_defs:${name}`;
  const sections = [
    ...(config.list("Parse.PreloadSubincludes").includes(rules) ? [] : [`[Parse]\nPreloadSubincludes = ${rules}\n`]),
    ...(hasTarget ? [] : [`[Plugin "${name}"]\nTarget = //plugins:${name}\n`]),
  ];
  if (sections.length > 0) scaffold.append(CONFIG_FILE_NAME, sections.join("\n"));
}
