import { refused } from "../../support/arguments.ts";
import { installedIdentity } from "../../support/installation.ts";
import { defineCommand, EXIT } from "../command.ts";

const BY_NPM = refused("plz never replaces itself", "install the version that you want with npm");

export default defineCommand({
  summary: "Do nothing; Please's CI scripts often start with it",
  usage: "",
  description: "plz never replaces itself. To get another version, install it with npm.",
  example: "plz update",
  flags: { force: BY_NPM, noverify: BY_NPM, latest: BY_NPM, latest_prerelease: BY_NPM, version: BY_NPM },
  yieldsToAlias: true,
  async run({ terminal }) {
    terminal.out(`This is plzpex ${installedIdentity().version}. To get another version, install it with npm.\n`);
    return EXIT.ok;
  },
});
