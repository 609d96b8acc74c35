import { posix } from "node:path";
import { Failure } from "../../support/failure.ts";
import { compareText } from "../../support/text.ts";
import type { ZipEntry } from "../zip-format.ts";
import { withZip, ZipReader } from "../zip-reader.ts";
import type { ZipWriter } from "../zip-writer.ts";

/** Java reads all the copies of these as one list, so they are joined. */
const JOINED = /^(META-INF\/(services\/.*[^/]|spring.*[^/]|please_sourcemap)|reference\.conf)$/;

export type Planned =
  | { readonly from: "directory" }
  | { readonly from: "bytes"; readonly bytes: Uint8Array | string; readonly executable?: boolean }
  | { readonly from: "file"; readonly realPath: string; readonly executable: boolean }
  | { readonly from: "zip"; readonly realPath: string; readonly shownAs: string; readonly entry: ZipEntry };

/** The members of a zip that is put together from files and other zips. The first of each name wins. */
export class ZipPlan {
  readonly members = new Map<string, Planned>();
  readonly #joined = new Map<string, Buffer[]>();
  readonly #strict: boolean;

  /** If `strict`, two zips may not differ about a member. */
  constructor(strict: boolean) {
    this.#strict = strict;
  }

  add(name: string, member: Planned): void {
    const earlier = this.members.get(name);
    if (!earlier) this.members.set(name, member);
    if (this.#strict && earlier?.from === "zip" && member.from === "zip" && earlier.entry.crc !== member.entry.crc) {
      throw new Failure("build", `\`${earlier.shownAs}\` and \`${member.shownAs}\` each have a different \`${name}\``, {
        hint: "depend on only one of them",
      });
    }
  }

  /** `nameOf` gives a member's new name, or nothing to leave it out. */
  merge(realPath: string, shownAs: string, nameOf: (name: string) => string | undefined): void {
    const merge = (zip: ZipReader): void => {
      for (const entry of zip.entries) {
        const name = nameOf(entry.name);
        if (!name) continue;
        if (entry.kind === "directory") this.add(posix.join(name, "/"), { from: "directory" });
        else if (JOINED.test(entry.name)) this.#join(name, zip.read(entry));
        else this.add(name, { from: "zip", realPath, shownAs, entry });
      }
    };
    withZip(realPath, merge, shownAs);
  }

  write(out: ZipWriter, isStored: (name: string) => boolean): void {
    for (const [name, parts] of [...this.#joined].sort(([a], [b]) => compareText(a, b))) {
      this.members.set(name, { from: "bytes", bytes: Buffer.concat(parts) });
    }
    let open: { readonly realPath: string; readonly zip: ZipReader } | undefined;
    try {
      for (const [name, member] of this.members) {
        if (member.from === "directory") {
          out.addDirectory(name);
        } else if (member.from === "zip") {
          if (open?.realPath !== member.realPath) {
            const zip = new ZipReader(member.realPath, member.shownAs);
            open?.zip.close();
            open = { realPath: member.realPath, zip };
          }
          out.copy(open.zip, member.entry, name);
        } else {
          const options = { store: isStored(name), executable: member.executable };
          if (member.from === "file") out.addFile(name, member.realPath, options);
          else out.add(name, member.bytes, options);
        }
      }
    } finally {
      open?.zip.close();
    }
  }

  #join(name: string, content: Buffer): void {
    const ending = Buffer.from(content.at(-1) === 0x0a ? "" : "\n");
    this.#joined.set(name, [...(this.#joined.get(name) ?? []), content, ending]);
  }
}
