// Preloaded into plz, this kills it at its KILL_AT-th change to the disk, in the middle of the data if that is a write.
// With KILL_AT unset, it prints how many changes there were.
const fs = require("node:fs");

const CHANGES = "mkdir rmdir rm unlink rename symlink link copyFile chmod fchmod futimes utimes ftruncate".split(" ");
const WRITES = ["write", "writeFile", "appendFile"];
const { writeSync } = fs;
let count = 0;

for (const name of [...CHANGES, ...WRITES]) {
  const original = fs[`${name}Sync`];
  fs[`${name}Sync`] = (target, ...rest) => {
    if (target === 1 || target === 2 || ++count !== Number(process.env.KILL_AT)) return original(target, ...rest);
    try {
      if (name === "writeFile" || name === "appendFile") original(target, rest[0].slice(0, rest[0].length >> 1));
    } finally {
      process.kill(process.pid, "SIGKILL");
    }
  };
}

process.on("exit", () => writeSync(2, `changes: ${count}\n`));
