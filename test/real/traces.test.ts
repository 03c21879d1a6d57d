import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "../../index";
import { Random } from "../../sim/random";
import { directoryWith, SHARED_DATA } from "../support/files";
import { BLK, blktraceEvent, listedFile } from "../support/traces";

const shell = (cwd, command) => execFileSync("sh", ["-c", command], { cwd, stdio: "pipe" });

describe("blktrace's binary files", () => {
  const kinds = [
    BLK.read,
    BLK.write,
    BLK.write | BLK.sync | BLK.fua,
    BLK.flush | BLK.write,
    BLK.discard | BLK.write,
    BLK.pc | BLK.read,
  ];
  for (const isLittleEndian of [true, false]) {
    it(`give the requests that blkparse prints, ${isLittleEndian ? "little" : "big"}-endian`, () => {
      const random = new Random(1, "blktrace");
      const cpus = [[], [], [], []];
      for (let count = 0, timeNs = 5e9; count < 20_000; count++) {
        const cpu = random.below(cpus.length);
        const category = kinds[random.below(kinds.length)];
        const event = {
          timeNs: (timeNs += 1 + random.below(50_000)),
          action: ["Q", "D", "C"][random.below(3)],
          sector: random.below(2 ** 20) * 2 ** 14,
          bytes: 4096 * random.below(5),
          payload: category & BLK.pc ? "\x12\0\0\0" : "",
          sequence: cpus[cpu].length + 1,
          category,
          cpu,
        };
        cpus[cpu].push(blktraceEvent(event, isLittleEndian));
      }
      const directory = directoryWith(
        Object.fromEntries(
          cpus.map((events, cpu) => [`sda.blktrace.${cpu}`, Buffer.concat(events)]),
        ),
      );
      shell(directory, "blkparse -i sda -o text -d joined");
      const expected = listedFile(join(directory, "text"));
      expect(expected.length).to.be.above(4000);
      expect(listedFile(join(directory, "sda"))).to.deep.equal(expected);
      expect(listedFile(join(directory, "joined"))).to.deep.equal(expected);
    });
  }
});

describe("fio's logs of latency, bandwidth and IOPS", () => {
  it("give the requests of its I/O log, in order", () => {
    const directory = directoryWith();
    shell(
      directory,
      "fio --name=a --filename=scratch --size=8m --rw=randrw --bsrange=4k-32k --write_iolog=io " +
        "--write_lat_log=a --write_bw_log=a --write_iops_log=a --log_offset=1 --log_prio=1",
    );
    const untimed = (name) =>
      listedFile(join(directory, name)).map((row) => row.replace(/^\S+/, ""));
    expect(untimed("io").length).to.be.above(300);
    for (const kind of ["lat", "clat", "bw", "iops"])
      expect(untimed(`a_${kind}.1.log`), kind).to.deep.equal(untimed("io"));
  });
});

describe("a real trace", () => {
  const trace = readFileSync(join(SHARED_DATA, "traces", "ascii5", "MSN-FS-30s-ms.trace"));
  const packers = [
    "zstd -c t",
    "zstd --long=27 < t",
    "pzstd -c t",
    "xz -1 -T2 --block-size=1MiB -c t",
    "xz -0 --check=crc32 -c t",
    "xz -0 --check=none -c t",
    "bzip2 -c t",
    "zip - t | cat",
    "tar -cz t",
    "zstd -q t && tar -c t.zst",
  ];
  for (const packer of packers) {
    it(`is read the same from ${packer}`, async () => {
      const directory = directoryWith({ t: trace });
      shell(directory, `(${packer}) > packed`);
      const { reads, writes, bytesRead, bytesWritten, seconds } = await inspect(
        join(directory, "t"),
      );
      expect(await inspect(join(directory, "packed"))).to.include({
        reads,
        writes,
        bytesRead,
        bytesWritten,
        seconds,
      });
    });
  }
});
