// Makes `npm install --global git+URL` work without `--install-links`.
//
// npm prepares its temporary clone by running `npm install` there. That inherits `--global`, and so puts a link to the
// clone where the package is to go. npm then unpacks the package through that link and deletes the clone, and reports
// success. So when npm prepares the clone for packing, which is its last step there, the link becomes a folder again.
// The link also displaces any dependencies that npm has unpacked meanwhile, which is why package.json bundles them.
import { lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { INSTALL_ROOT } from "../src/support/installation.ts";

const { npm_config_global_prefix: prefix, npm_package_name: name, _PACOTE_NO_PREPARE_: isInnerInstall } = process.env;

if (prefix && name && !isInnerInstall && basename(INSTALL_ROOT).startsWith("git-clone")) {
  const place = join(prefix, "lib", "node_modules", name);
  const isLink = lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink();
  if (isLink && realpathSync(place) === realpathSync(INSTALL_ROOT)) {
    unlinkSync(place);
    mkdirSync(place);
  }
}
