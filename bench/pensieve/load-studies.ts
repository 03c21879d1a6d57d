// What compression does to a drive under load: its latency, its amplification and its wear.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Geometry } from "../../boards/flash/geometry";
import { firmwarePresets } from "../../firmware/presets";
import type { Report } from "../../index";
import { configure } from "../../rig/settings/configure";
import { formatCount, GiB } from "../../sim/units";
import type { Runner } from "./runner";
import {
  change,
  CONVENTIONAL,
  ENGINE,
  nameOf,
  NO_EXTENTS,
  PAPER,
  PENSIEVE,
  type Study,
  table,
} from "./tables";

const SMALL_BUFFERS = "--set buffer.size=8MiB --set cache.size=8MiB";
/** A faithful model of two dies, as deflate has to fill it several times over. */
const SMALL_DRIVE = "--set flash.channels=1 --set flash.dies=2 --capacity model";

function meanLatencyUs({ host, latencyUs }: Report): number {
  return (
    (host.reads * latencyUs.read.mean + host.writes * latencyUs.write.mean) /
    (host.reads + host.writes)
  );
}

function writeJob({ work }: Runner, name: string, job: string): string {
  writeFileSync(join(work, `${name}.fio`), job.replaceAll(" ", "\n"));
  return `${name}.fio`;
}

export const latency: Study = (runner) => {
  const cases = [8, 4, 2].flatMap((cores) => [1, 32].map((depth) => ({ cores, depth })));
  const header = ["cores", "depth", "conventional, µs", "pensieve", "pensieve-engine"];
  return table(header, cases, async ({ cores, depth }) => {
    const base = `pensieve-mix --depth ${depth} --set cores.count=${cores}`;
    const commands = [PENSIEVE, ENGINE].map((flags) => `${base} ${flags} --content test --verify`);
    const reports = await Promise.all([base, ...commands].map((command) => runner.run(command)));
    const [conventional, ...others] = reports.map(meanLatencyUs);
    return [
      String(cores),
      String(depth),
      conventional.toFixed(0),
      ...others.map((us) => `${us.toFixed(0)} (${change(us, conventional)})`),
    ];
  });
};

/** On the full board, where GC does not run. A large fill makes extents, and a scattered one none. */
export const overwrites: Study = (runner) => {
  const fills = { large: "rw=write bs=1m", scattered: "rw=randwrite bs=4k" };
  const cases = [
    ...[CONVENTIONAL, "--firmware lz4", PENSIEVE, ENGINE, PAPER].map(
      (flags) => [flags, "large"] as const,
    ),
    ...[PENSIEVE, ENGINE].map((flags) => [flags, "scattered"] as const),
  ];
  return table(["firmware", "fill", "amplification", "IOPS"], cases, async ([flags, fill]) => {
    // Each write costs pensieve-paper a megabyte of Huffman coding, so it gets fewer.
    const writes = flags === PAPER ? 1500 : 60_000;
    const job = writeJob(
      runner,
      `${fill}-${writes}`,
      `[global] filename=data iodepth=32 size=256m [fill] ${fills[fill]} end_fsync=1 ` +
        `[overwrite] stonewall rw=randwrite norandommap number_ios=${writes}`,
    );
    const { phases } = await runner.run(`${job} ${flags} ${SMALL_BUFFERS} --content test --verify`);
    const { writeAmplification, host } = phases[1];
    return [nameOf(flags), fill, writeAmplification.toFixed(2), formatCount(host.iops)];
  });
};

/** A small drive is filled with large writes, and overwritten at random in three equal phases. */
export const overwritesUnderGc: Study = (runner) => {
  const rounds = ["first", "second", "third"];
  const job = writeJob(
    runner,
    "under-gc",
    "[global] filename=data iodepth=32 [fill] rw=write bs=1m end_fsync=1 " +
      rounds
        .map((name, index) => `[${name}] stonewall rw=randwrite norandommap randseed=${index + 1}`)
        .join(" "),
  );
  const cases = ["sample", "gzip"].flatMap((content) =>
    [CONVENTIONAL, PENSIEVE, ENGINE].map((flags) => [content, flags]),
  );
  const header = ["files", "firmware", ...rounds.map((name) => `${name} drive write`), "repacked"];
  return table(header, cases, async ([content, flags]) => {
    const { phases, counters } = await runner.run(
      `${job} ${flags} ${SMALL_DRIVE} --content ${content} --verify`,
    );
    return [
      content,
      nameOf(flags),
      ...phases.slice(1).map(({ writeAmplification }) => writeAmplification.toFixed(2)),
      formatCount(counters.extentsRepacked),
    ];
  });
};

export const extentReads: Study = (runner) => {
  const depths = [1, 32];
  const job = writeJob(
    runner,
    "extent-reads",
    "[global] filename=data size=256m [fill] rw=write bs=1m iodepth=32 end_fsync=1 " +
      depths
        .map(
          (depth) =>
            `[at-${depth}] stonewall rw=randread norandommap number_ios=10000 iodepth=${depth}`,
        )
        .join(" "),
  );
  const variants = [
    CONVENTIONAL,
    PENSIEVE,
    `${ENGINE} ${NO_EXTENTS}`,
    `${ENGINE} --set extent.size=16KiB`,
    ENGINE,
  ];
  const header = ["firmware", "fill's amplification", "read at depth 1, µs", "IOPS at depth 32"];
  return table(header, variants, async (flags) => {
    const { phases } = await runner.run(`${job} ${flags} ${SMALL_BUFFERS} --content test --verify`);
    const [fill, shallow, deep] = phases;
    return [
      nameOf(flags),
      fill.writeAmplification.toFixed(3),
      shallow.latencyUs.read.mean.toFixed(0),
      formatCount(deep.host.iops),
    ];
  });
};

/** Each preset's model has blocks of its own length, so erases are counted in the full board's. Wear is taken as even. */
export const lifetime: Study = (runner) => {
  const workloads = ["fileserver", "varmail"];
  const { settings } = configure({});
  const { blocks, blockBytes } = new Geometry(settings);
  const header = ["preset", ...workloads.flatMap((name) => [`${name}: erases a GiB`, "life, TB"])];
  return table(header, Object.keys(firmwarePresets), async (preset) => {
    const cells = workloads.map(async (workload) => {
      const { flash, host, drive } = await runner.run(
        `${workload} --firmware ${preset} ${SMALL_DRIVE} --content sample ` +
          "--precondition steady --warmup steady --runtime 10s",
      );
      const erases = (flash.erases * drive.pagesPerBlock * drive.pageBytes) / blockBytes;
      const lifeBytes = (blocks * settings["flash.endurance"] * host.bytesWritten) / erases;
      return [(erases * GiB) / host.bytesWritten, lifeBytes / 1e12].map((value) =>
        formatCount(Number(value.toPrecision(3))),
      );
    });
    return [preset, ...(await Promise.all(cells)).flat()];
  });
};
