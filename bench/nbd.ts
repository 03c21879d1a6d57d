import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { listen } from "../host/listen";
import { formatCount, MiB } from "../sim/units";
import { CLI } from "./measure";

const WORKING_SET_MIB = 256;
const JOBS = ["randwrite 1", "randwrite 32", "randread 1", "randread 32"];

function fioIops(port: number, ...options: string[]): number {
  const common = [
    "--name=bench",
    "--ioengine=nbd",
    `--uri=nbd://127.0.0.1:${port}`,
    `--size=${WORKING_SET_MIB}m`,
    "--output-format=json",
  ];
  const output = execFileSync("fio", [...common, ...options], { encoding: "utf8" });
  const [{ read, write }] = (
    JSON.parse(output.slice(output.indexOf("{"))) as { jobs: Record<string, { iops: number }>[] }
  ).jobs;
  return read.iops + write.iops;
}

async function startOnFreePort(
  command: string,
  argsFor: (port: string) => string[],
): Promise<{ child: ChildProcess; port: number }> {
  const probe = createServer();
  const port = await listen(probe, 0);
  await once(probe.close(), "close");
  const child = spawn(command, argsFor(String(port)), { stdio: "ignore" });
  await Promise.all([once(child, "spawn"), setTimeout(2000)]);
  return { child, port };
}

/** Needs fio and qemu-nbd. */
export async function nbd(directory: string): Promise<void> {
  console.log(
    `fio's 4 KiB IOPS over ${WORKING_SET_MIB} MiB: serve --unpaced on a 1 GiB image, and qemu-nbd on a plain file`,
  );
  const plain = join(directory, "plain.raw");
  writeFileSync(plain, "");
  truncateSync(plain, 1024 * MiB);
  const servers = await Promise.all([
    startOnFreePort(process.execPath, (port) => [
      CLI,
      "serve",
      "--unpaced",
      "--capacity",
      "1GiB",
      "--image",
      join(directory, "drive.img"),
      "--nbd",
      port,
    ]),
    startOnFreePort("qemu-nbd", (port) => [
      "--format=raw",
      "--bind=127.0.0.1",
      "--persistent",
      "--port",
      port,
      plain,
    ]),
  ]);
  try {
    for (const { port } of servers) fioIops(port, "--rw=write", "--bs=1m");
    for (const [pattern, depth] of JOBS.map((text) => text.split(" "))) {
      const [ours, theirs] = servers.map(({ port }) =>
        fioIops(
          port,
          `--rw=${pattern}`,
          "--bs=4k",
          `--iodepth=${depth}`,
          "--time_based",
          "--runtime=3",
          "--ramp_time=1",
        ),
      );
      console.log(
        `  ${pattern} at depth ${depth}: ${formatCount(ours)} against ${formatCount(theirs)}, a ratio of ${(ours / theirs).toFixed(2)}`,
      );
    }
  } finally {
    await Promise.all(servers.map(({ child }) => child.kill() && once(child, "close")));
  }
}
