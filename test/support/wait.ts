import { expect } from "chai";
import { spawn } from "node:child_process";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { listen } from "../../host/listen";
import { ROOT } from "./files";

/** The limit only keeps a broken test from hanging. */
export async function until(isDone, limitMs = 50_000) {
  for (const endMs = Date.now() + limitMs; !isDone(); await setTimeout(5)) {
    if (Date.now() > endMs) expect.fail(`never happened: ${isDone}`);
  }
}

/** A loopback port that was ours a moment ago. */
export async function freePort() {
  const server = createServer();
  const port = await listen(server, 0);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

const running = new Set();
export const mochaHooks = { afterEach: () => running.forEach((child) => child.kill("SIGKILL")) };

/** Starts a process that ends with the test at the latest. `done` resolves once it has ended. */
export function start(command, args, options = {}) {
  const child = spawn(command, args.map(String), { stdio: ["ignore", "pipe", "pipe"], ...options });
  running.add(child);
  const process = { child, stdout: "", stderr: "", status: undefined };
  child.stdout.on("data", (data) => (process.stdout += data));
  child.stderr.on("data", (data) => (process.stderr += data));
  process.done = new Promise((resolve) =>
    child.on("close", (code, signal) => {
      running.delete(child);
      resolve(Object.assign(process, { status: code ?? signal }));
    }),
  );
  return process;
}

export function startNandlab(args, env = {}) {
  return start(process.execPath, [join(ROOT, "dist", "cli", "main.js"), ...args], {
    env: { ...process.env, ...env },
  });
}
