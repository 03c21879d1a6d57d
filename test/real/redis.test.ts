import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { directoryWith, fileWith, job } from "../support/files";
import { freePort, start, startNandlab, until } from "../support/wait";

describe("Redis", () => {
  let port, url, server;
  beforeEach(async () => {
    port = await freePort();
    url = `redis://127.0.0.1:${port}`;
    server = start("redis-server", ["--port", port, "--bind", "127.0.0.1", "--save", ""], {
      cwd: directoryWith(),
    });
    await until(() => server.stdout.includes("Ready to accept"));
  });

  async function startWorker() {
    const worker = startNandlab(["worker", "--redis", url, "--workers", 1], {
      TMPDIR: directoryWith(),
    });
    await until(() => worker.stdout.includes("ready"));
    return worker;
  }

  async function resultOf(...args) {
    const { status, stdout, stderr } = await startNandlab([...args, "--json", "-"]).done;
    expect(status, stderr).to.equal(0);
    return JSON.parse(stdout, (key, value) => (key === "wall" ? undefined : value));
  }

  async function jobsDoneBy(worker) {
    worker.child.kill("SIGINT");
    return Number(/Ran (\d+)/.exec((await worker.done).stdout)[1]);
  }

  const activeJobs = () => {
    const ask = (...words) =>
      execFileSync("redis-cli", ["-h", "127.0.0.1", "-p", String(port), ...words], {
        encoding: "utf8",
      }).trim();
    return Number(ask("llen", ask("keys", "*:active")));
  };

  it("gives, from two workers, what the local runner gives for compare, fleet run and tune", async () => {
    const workers = [await startWorker(), await startWorker()];
    const content = directoryWith({
      "b/text": "compress me ".repeat(9000),
      a: "first".repeat(999),
    });
    const board = fileWith("mine.yaml", "extends: reference\ncapacity: 32MiB\n");
    const mixed = job("rw=randrw norandommap io_size=12m");
    const comparison = [
      "compare",
      mixed,
      content,
      "--board",
      board,
      "--content",
      content,
      "--firmware",
      "lz4",
      "--firmware",
      "pensieve",
      "--seeds",
      2,
      "--verify",
    ];
    const fleet = [
      "fleet",
      "run",
      "--drives",
      4,
      "--checkpoints",
      1,
      "--out",
      join(directoryWith(), "fleet.json"),
    ];
    const tuning = [
      "tune",
      mixed,
      "--capacity",
      "32MiB",
      "--budget",
      4,
      "--other",
      mixed,
      "--out",
      join(directoryWith(), "best"),
    ];
    for (const args of [comparison, fleet, tuning]) {
      const own = () => (args === tuning ? ["--db", directoryWith()] : []);
      expect(await resultOf(...args, ...own(), "--redis", url)).to.deep.equal(
        await resultOf(...args, ...own()),
      );
    }
    for (const worker of workers) expect(await jobsDoneBy(worker)).to.be.above(0);
  });

  it("loses no job and counts none twice when a worker is killed in the middle of one", async () => {
    const doomed = await startWorker();
    const args = [
      "compare",
      "rand-write",
      "--capacity",
      "256MiB",
      "--precondition",
      "steady",
      "--seeds",
      3,
    ];
    const result = resultOf(...args, "--redis", url);
    await until(() => activeJobs() === 1);
    doomed.child.kill("SIGKILL");
    const survivor = await startWorker();
    expect(await result).to.deep.equal(await resultOf(...args));
    expect(await jobsDoneBy(survivor)).to.equal(3);
  });

  async function complaintOf(...args) {
    const { status, stderr } = await startNandlab(args).done;
    expect(status, stderr).to.equal(2);
    return stderr;
  }

  it("says that there is no worker", async () =>
    expect(await complaintOf("compare", "rand-read", "--seeds", 2, "--redis", url)).to.match(
      /no worker has served/,
    ));

  it("sends no code", async () => {
    const firmware = fileWith("mine.js", 'module.exports = { extends: "lz4" };');
    expect(
      await complaintOf(
        "compare",
        "rand-read",
        "--firmware",
        firmware,
        "--firmware",
        "bare",
        "--redis",
        url,
      ),
    ).to.match(/carry no code/);
  });

  it("says that it has gone, in a run or before one, and keeps the password out", async () => {
    await startWorker();
    const during = complaintOf("compare", "rand-write", "--seeds", 20, "--redis", url);
    await until(() => activeJobs() === 1);
    server.child.kill("SIGKILL");
    expect(await during).to.match(/cannot use Redis/);
    const secret = url.replace("//", "//:hunter2@");
    for (const verb of [["worker"], ["fleet", "run", "--drives", 2]])
      expect(await complaintOf(...verb, "--redis", secret))
        .to.match(/ECONNREFUSED/)
        .and.not.contain("hunter2");
  });
});
