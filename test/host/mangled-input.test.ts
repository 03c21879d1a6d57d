import fc from "fast-check";
import { MAIL_SERVER, DATABASE } from "../../host/catalog/server-models";
import { InputError, inspect, run } from "../../index";
import { configure } from "../../rig/settings/configure";
import { fileWith } from "../support/files";
import { seeded } from "../support/seeded";

const SPLINTERS = [
  "",
  "0",
  "-1",
  "9".repeat(25),
  "1e400",
  "\n",
  "\0",
  '"',
  ",",
  ";",
  ":",
  "/",
  "=",
  "{",
  "}",
  "[",
  "$x",
  "%",
  "é",
  " ",
  "#",
  "__proto__",
];

/** The text with a few stretches replaced by splinters, or by other stretches of itself. */
function mangled(text) {
  const edit = fc.tuple(
    fc.nat(text.length),
    fc.nat(8),
    fc.oneof(
      fc.constantFrom(...SPLINTERS),
      fc.nat(text.length).map((at) => text.slice(at, at + 12)),
    ),
  );
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce(
        (now, [at, length, put]) => now.slice(0, at) + put + now.slice(at + length),
        text,
      ),
    );
}

describe("mangled input gives a result or a clear error (long)", () => {
  const small = { capacity: "4MiB", duration: "2ms", precondition: "none" };
  const samples = {
    "msr.csv": ["128166372000000000,h,0,Read,8192,4096,1\n".repeat(3), inspect],
    "table.csv": ["time,op,offset,size\n1,R,0,512\n2,W,512,512\n", inspect],
    "blkparse.txt": [
      "8,0 1 2 1.0 9 D FWS 16 + 8 [a]\n8,0 1 3 3.0 9 C R 2048 + 16 [c]\nCPU1 (8,0):\n",
      inspect,
    ],
    "iolog.log": ["fio version 3 iolog\n0 f add\n10 f read 8192 4096\n20 f sync 0 0\n", inspect],
    "job.fio": [
      "[global]\nsize=1m\nrate_iops=9000,\n[a]\nrw=randrw\nbssplit=4k/50:8k/\nrandom_distribution=zoned:50/5:50/\nfsync=3\n[b]\nrw=write:4k\nbsrange=1k-8k\nverify=md5\n",
      run,
    ],
    "mail.f": [MAIL_SERVER.replace("2000", "20"), run],
    "database.f": [DATABASE.replace("=64", "=2"), run],
    "board.yaml": [
      "extends: reference\nflash:\n  channels: 4\n  readTime: 50us\n",
      async (board) => configure({ board }),
    ],
  };
  for (const [name, [text, use]] of Object.entries(samples)) {
    it(name, async () => {
      const property = fc.asyncProperty(mangled(text), async (content) => {
        const path = fileWith(name, content);
        await use(path, small).catch((error) => {
          // The directory's name is random, and can spell NaN.
          const message = error.message.replaceAll(path, "");
          if (!(error instanceof InputError) || /undefined|NaN|\[object/.test(message)) throw error;
        });
      });
      await fc.assert(property, seeded(120));
    });
  }
});
