/** One thing in an archive of any format. Its content must be read, if at all, before the next member is asked for. */
export type Member = { readonly name: string } & (
  | { readonly kind: "directory" }
  | { readonly kind: "symlink" | "hardlink"; readonly target: string }
  | {
      readonly kind: "file";
      readonly executable: boolean;
      readonly size: number;
      content(): AsyncIterable<Uint8Array>;
    }
);
