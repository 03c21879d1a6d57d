import { expect } from "chai";
import { Redis } from "ioredis";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { listen } from "../../host/listen";
import { inspect } from "../../index";
import { Packer, Unpacker } from "../../lab/jobs/parcels";
import { certificateFor } from "../support/certificate";
import { directoryWith, fileWith, job, refusal } from "../support/files";
import { freePort, start, startNandlab, until } from "../support/wait";

describe("Redis", () => {
  let port, url, server;
  async function startServer(...flags) {
    const args = ["--port", port, "--bind", "127.0.0.1", "--save", "", ...flags];
    server = start("redis-server", args, { cwd: directoryWith() });
    await until(() => server.stdout.includes("Ready to accept"));
  }

  async function killServer() {
    server.child.kill("SIGKILL");
    await server.done;
  }

  beforeEach(async () => {
    port = await freePort();
    url = `redis://127.0.0.1:${port}`;
    await startServer();
  });

  async function startWorker(at = url, env = {}) {
    const worker = startNandlab(["worker", "--redis", at, "--workers", 1], {
      TMPDIR: directoryWith(),
      ...env,
    });
    await until(() => worker.stdout.includes("ready") || worker.status !== undefined);
    expect(worker.stdout, worker.stderr).to.include("ready");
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

  const ask = (...words) =>
    execFileSync("redis-cli", ["-h", "127.0.0.1", "-p", String(port), ...words], {
      encoding: "utf8",
    }).trim();
  const activeJobs = () => Number(ask("llen", ask("keys", "*:active")));
  const twoJobs = "compare rand-read --capacity 32MiB --duration 1ms --seeds 2".split(" ");

  function urlOfUser(rules) {
    expect(ask("acl", "setuser", "lab", "on", ">hunter2", ...rules.split(" "))).to.equal("OK");
    return url.replace("//", "//lab:hunter2@");
  }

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

  it("keeps inputs for a day", async () => {
    await startWorker();
    await resultOf(...twoJobs, "--board", fileWith("b.yaml", "extends: reference"), "--redis", url);
    const keys = ask("keys", "nandlab:blob:*").split("\n");
    expect(keys.length).to.be.above(1);
    for (const key of keys) expect(Number(ask("ttl", key))).to.be.within(86_000, 86_400);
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
    const command = startNandlab(args);
    await until(() => command.status !== undefined, 40_000);
    expect(command.status, command.stderr).to.equal(2);
    expect(command.stderr).not.to.match(/^\s+at |hunter2/m);
    return command.stderr;
  }

  it("says that there is no worker, though another database has one", async () => {
    await startWorker(`${url}/1`);
    expect(await complaintOf(...twoJobs, "--redis", `${url}/2`))
      .to.match(/no worker has served/)
      .and.include(`worker --redis ${url}/2"`);
  });

  for (const rules of ["~* +@all -client|list", "~nandlab:* ~bull:nandlab-* +@all -@dangerous"]) {
    it(`works, and quietly, for a user with ${rules}`, async () => {
      const own = urlOfUser(rules);
      // The client looks for workers only while jobs wait.
      const result = resultOf(...twoJobs, "--redis", own);
      await until(() => ask("keys", "*:wait") !== "", 20_000);
      const worker = await startWorker(own);
      await result;
      expect(await jobsDoneBy(worker)).to.equal(2);
      expect(worker.stderr).to.equal("");
    });
  }

  for (const [name, urlFor, message] of [
    ["may run no script", () => urlOfUser("~* +@all -@scripting"), /NOPERM.*Allow the user/],
    ["may not wait for a job", () => urlOfUser("~* +@all -@blocking"), /bzpopmin/],
    ["has a wrong password", () => url.replace("//", "//lab:hunter2%@"), /Check the user and pass/],
    ["has a / in its password", () => url.replace("//", "//127.0.0.1:1/hunter2@"), /%2F/],
    ["names no database", () => `${url}/two`, /database must be a number/],
    ["names too high a database", () => `${url}/99`, /Check the database number/],
    ["asks for a prefix", () => `${url}?keyPrefix=a`, /no keyPrefix/],
    ["meets a full server", () => ask("config", "set", "maxmemory", "1") && url, /OOM.*Raise/],
    [
      "meets a replica",
      async () => ask("replicaof", "127.0.0.1", String(await freePort())) && url,
      /READONLY.*primary/,
    ],
  ]) {
    it(`tells a worker that ${name} why it cannot work`, async () =>
      expect(await complaintOf("worker", "--redis", await urlFor())).to.match(message));
  }

  it("keeps out a password that the server repeats", async () => {
    await killServer();
    await startServer("--rename-command", "HELLO", "", "--rename-command", "AUTH", "");
    const secret = url.replace("//", "//:hunter2@");
    expect(await complaintOf("worker", "--redis", secret)).to.match(/unknown command 'auth'/);
  });

  it("is told the host's name over TLS, however the scheme is spelt", async () => {
    const { cert, key } = certificateFor("DNS:localhost");
    const names = new Set();
    const front = createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, (near) => {
      names.add(near.servername);
      const far = connect(port, "127.0.0.1").on("error", () => {});
      near
        .on("error", () => {})
        .pipe(far)
        .pipe(near);
    }).unref();
    const address = `localhost:${await listen(front, 0, "localhost")}`;
    for (const scheme of ["rediss", "REDISS"]) {
      await jobsDoneBy(await startWorker(`${scheme}://${address}`, { NODE_EXTRA_CA_CERTS: cert }));
      expect([...names]).to.deep.equal(["localhost"]);
    }
    expect(await complaintOf("worker", "--redis", `rediss://${address}`)).to.match(/private CA/);
    front.close();
  });

  it("is waited for by a worker, which says why, while it is full or restarts", async () => {
    const worker = await startWorker();
    ask("config", "set", "maxmemory", "1");
    await until(() => /refusing work: OOM/.test(worker.stderr), 20_000);
    await killServer();
    await until(() => worker.stderr.includes("gone away"));
    await startServer();
    await resultOf(...twoJobs, "--redis", url);
    expect(await jobsDoneBy(worker)).to.equal(2);
  });

  it("does not hold up a worker that is finishing a job when it goes away", async () => {
    const worker = await startWorker();
    startNandlab([...twoJobs, "--duration", "1000s", "--redis", url]);
    await until(() => activeJobs() === 1);
    worker.child.kill("SIGINT");
    await until(() => !ask("client", "list").includes("name=bull:"));
    await killServer();
    await until(() => worker.status === 0, 20_000);
  });

  it("lets no job read a worker's own files", async () => {
    const secret = fileWith("secret.txt", "hunter2 is not an option");
    const path = fileWith("job.fio", `[job]\ninclude ${secret}\n`);
    const redis = new Redis(url);
    try {
      const packed = await new Packer(redis).pack({ name: "job", workloads: [path], options: {} });
      const { job } = await new Unpacker(redis, directoryWith()).unpack(packed);
      const message = await refusal(inspect(job.workloads[0]));
      expect(message).to.include("Leave --redis out").and.not.include("hunter2");
    } finally {
      redis.disconnect();
    }
  });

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
