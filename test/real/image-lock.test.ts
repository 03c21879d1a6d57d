import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { existsSync, linkSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { run } from "../../index";
import { Image } from "../../rig/image/image";
import { serving, startServer } from "../support/clients";
import { directoryWith, ROOT } from "../support/files";
import { start, until } from "../support/wait";

const MAIN = join(ROOT, "dist", "cli", "main.js");
const IN_USE = /the image is in use/;

/** Installed apart from the project, once. */
function nodeOf(major) {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const prefix = join(tmpdir(), `nandlab-node-${major}`);
  const path = join(prefix, "node_modules", `node-linux-${process.arch}`, "bin", "node");
  const args = ["install", "--prefix", prefix, `node-linux-${process.arch}@${major}`];
  if (!existsSync(path)) execFileSync("npm", args, { stdio: "ignore" });
  return path;
}

describe("an image's lock", () => {
  let image, nodes;
  before(() => (nodes = [20, 24].map(nodeOf)));
  beforeEach(async () => {
    image = join(directoryWith(), "drive.img");
    await run("rand-write", { image, capacity: "4MiB", duration: "1ms" });
  });
  const open = (path, command, ...args) =>
    start(command, [...args, MAIN, "run", "rand-write", "--duration", "1ms", "--image", path]).done;
  const contained = ["--map-root-user", "--net", "--pid", "--mount", "--fork"];

  it("holds between Node 20 and Node 24, until its holder dies", async () => {
    for (const [first, second] of [nodes, nodes.toReversed()]) {
      const holder = start(first, [MAIN, "serve", "--nbd", 0, "--image", image]);
      await until(() => holder.stdout.includes("ready"));
      expect((await open(image, second)).stderr).to.match(IN_USE);
      holder.child.kill("SIGKILL");
      await holder.done;
      expect((await open(image, second)).status).to.equal(0);
    }
  });

  it("holds against a container, by a link or a bind mount", async () => {
    const [hard, soft] = [join(directoryWith(), "hard"), join(directoryWith(), "soft")];
    const mountPoint = directoryWith();
    linkSync(image, hard);
    symlinkSync(image, soft);
    await startServer("--image", image);
    const mounting = [
      "sh",
      "-c",
      'mount --bind "$0" "$1"; shift; exec "$@"',
      dirname(image),
      mountPoint,
    ];
    for (const path of [hard, soft, join(mountPoint, "drive.img")]) {
      const { stderr } = await open(path, "unshare", ...contained, ...mounting, process.execPath);
      expect(stderr).to.match(IN_USE);
    }
  });

  it("holds after its own process has closed another descriptor of the file", () =>
    serving({ image }, async () => {
      Image.borrow(image).close();
      expect((await open(image, "unshare", ...contained, process.execPath)).stderr).to.match(
        IN_USE,
      );
    }));

  it("sees the socket that the first release holds, and is seen by it, under either Node", async () => {
    const { dev, ino } = statSync(image);
    const hold = `net.createServer().listen("\\0nandlab-image-${dev}-${ino}", () => console.log("held"))`;
    for (const [released, ours] of [nodes, nodes.toReversed()]) {
      const holder = start(released, ["-e", hold]);
      await until(() => holder.stdout.includes("held"));
      expect((await open(image, ours)).stderr).to.match(IN_USE);
      holder.child.kill("SIGKILL");
      await holder.done;
    }
    await startServer("--image", image);
    for (const released of nodes)
      expect((await start(released, ["-e", hold]).done).stderr).to.match(/EADDRINUSE/);
  });
});
