import { expect } from "chai";
import { connectAsync } from "mqtt";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { listen } from "../../../host/listen";
import { BrokerAccess } from "../../../host/mqtt/connection";
import { startEmbeddedBroker } from "../../../host/mqtt/embedded-broker";
import { MOST_QUEUED, Publisher } from "../../../host/mqtt/publisher";
import { topicLevel } from "../../../host/mqtt/topics";
import { run } from "../../../index";
import { job, refusal } from "../../support/files";
import { startNandlab, until } from "../../support/wait";

const workload = () => job("rw=randrw iodepth=8 norandommap size=64m io_size=200m");

describe("telemetry", () => {
  let broker, subscriber, messages;
  const subscribe = async () => {
    subscriber = await connectAsync(broker.url, { reconnectPeriod: 0 });
    subscriber.on("message", (topic, payload, { retain, qos }) =>
      messages.push({ topic, retain, qos, body: JSON.parse(payload) }),
    );
    await subscriber.subscribeAsync("#", { qos: 1 });
  };
  const on = (leaf) =>
    messages.filter(({ topic }) => topic.endsWith(`/${leaf}`)).map(({ body }) => body);
  const ended = (count = 1) =>
    until(() => on("status").filter(({ state }) => state !== "running").length === count);

  beforeEach(async () => {
    messages = [];
    broker = await startEmbeddedBroker(0);
    await subscribe();
  });

  afterEach(async () => {
    await subscriber.endAsync(true);
    await broker.close();
  });

  it("ends with the report's counters, and leaves the report and status retained", async () => {
    const report = await run(workload(), {
      mqtt: broker.url,
      mqttPrefix: "lab/a/",
      mqttRate: 1000,
    });
    await ended();
    const samples = on("telemetry");
    expect(samples.length).to.be.above(2);
    expect(samples.at(-1)).to.deep.include({
      format: 1,
      final: true,
      flash: report.flash,
      counters: report.counters,
    });
    expect(samples.at(-1).smart.writeCommands).to.equal(report.host.writes);
    expect(samples[0].seconds).to.equal(0.01);
    expect(messages.every(({ qos }) => qos === 1)).to.equal(true);

    await subscriber.endAsync();
    messages = [];
    await subscribe();
    await until(() => messages.length === 2);
    expect(messages.map(({ topic, retain }) => [topic, retain])).to.have.deep.members([
      ["lab/a/drive0/report", true],
      ["lab/a/drive0/status", true],
    ]);
    expect(on("report")).to.deep.equal([JSON.parse(JSON.stringify(report))]);
  });

  it("is bounded on the wall clock, however many samples fall due", async () => {
    await run(workload(), { mqtt: broker.url, mqttInterval: "1us", mqttRate: 0.001 });
    await ended();
    expect(on("telemetry").map(({ final }) => final)).to.deep.equal([false, true]);
  });

  it("keeps any name to one level of the topic", async () => {
    await run(job("rw=read size=1m"), { mqtt: broker.url, driveName: "$a/#/+%2F\0é" });
    await ended();
    expect(new Set(messages.map(({ topic }) => topic.replace(/\w+$/, "")))).to.deep.equal(
      new Set(["nandlab/%24a%2F%23%2F%2B%252F%00é/"]),
    );
    expect(on("status")[0].drive).to.equal("$a/#/+%2F\0é");
    expect(() => topicLevel("")).to.throw(/1 to 1000/);
  });

  it("gives each run of a comparison a drive of its own", async () => {
    const { done } = startNandlab([
      "compare",
      job("rw=read size=1m"),
      "--firmware",
      "bare",
      "--firmware",
      "lz4",
      "--mqtt",
      broker.url,
    ]);
    expect((await done).status).to.equal(0);
    await ended(2);
    expect(messages.map(({ topic }) => topic)).to.include.members([
      "nandlab/bare/report",
      "nandlab/lz4/report",
    ]);
  });

  it("says failed when a run fails, and lost when its process dies", async () => {
    const firmware = { wear: { name: "w", cycles: 0, score: () => NaN } };
    await refusal(run(workload(), { mqtt: broker.url, firmware }));
    await ended();
    const { child } = startNandlab([
      "run",
      job("rw=randread size=1m time_based runtime=1000"),
      "--mqtt",
      broker.url,
    ]);
    await until(() => on("telemetry").length > 0);
    child.kill("SIGKILL");
    await ended(2);
    expect(on("status").map(({ state }) => state)).to.deep.equal([
      "running",
      "failed",
      "running",
      "lost",
    ]);
  });

  /** Runs through a way to the broker that hangs up on a large message, when `hangsUp` says so. */
  async function runThrough(hangsUp) {
    const front = createServer((near) => {
      const far = connect(new URL(broker.url).port, "127.0.0.1").on("error", () => {});
      far
        .pipe(near)
        .on("error", () => {})
        .on("close", () => far.end());
      let unsent = Buffer.alloc(0);
      near.on("data", (chunk) => {
        for (unsent = Buffer.concat([unsent, chunk]); unsent.length > 2;) {
          const bytes = unsent[1] < 128 ? 2 + unsent[1] : 3 + unsent[1] - 128 + 128 * unsent[2];
          if (unsent.length < bytes) return;
          if (hangsUp(bytes)) return near.destroy();
          far.write(unsent.subarray(0, bytes));
          unsent = unsent.subarray(bytes);
        }
        if (unsent.length === 2) far.end(unsent);
      });
    });
    const notices = [];
    const { wall } = await run(job("rw=read size=1m"), {
      mqtt: `mqtt://127.0.0.1:${await listen(front, 0)}`,
      onNotice: (text) => notices.push(text),
    }).finally(() => front.close());
    return { ...wall.mqtt, notices: notices.join("\n") };
  }

  it("names the size when a 3.1.1 broker keeps hanging up on the report, and sends the rest", async () => {
    const { undelivered, notices } = await runThrough((bytes) => bytes > 4000);
    expect(notices).to.match(/[\d,]+ bytes on nandlab\/drive0\/report.*limit on packet size/);
    expect(undelivered).to.equal(1);
    await until(() => on("status").at(-1).state === "done");
    expect(on("telemetry").at(-1).final).to.equal(true);
  });

  it("does not take a connection that breaks twice for a limit", async () => {
    let breaks = 2;
    const outcome = await runThrough((bytes) => bytes > 4000 && breaks-- > 0);
    expect(outcome).to.include({ undelivered: 0, notices: "" });
    await until(() => on("report").length > 0 && on("status").at(-1).state === "done");
  });

  it("keeps only the newest while the broker is away, and counts what never arrives", async () => {
    const publisher = await Publisher.open(new BrokerAccess(broker.url, {}), "d", "d");
    await broker.close();
    await until(() => !publisher["client"].connected);
    for (let count = 0; count < 1000; count++) publisher.sendTelemetry(() => ({}));
    expect(publisher.dropped).to.equal(1000 - MOST_QUEUED);
    expect(await publisher.close({}, 50)).to.equal(MOST_QUEUED + 2);
  });
});

describe("a broker that is no use (long)", () => {
  for (const [name, serve] of Object.entries({
    "hangs up": (socket) => socket.destroy(),
    "speaks HTTP": (socket) => socket.end("HTTP/1.1 400 No\r\n\r\n"),
    "never answers": () => {},
  })) {
    it(`is named, without its password, when it ${name}`, async () => {
      const server = createServer((socket) => serve(socket.resume().on("error", () => {})));
      const port = await listen(server, 0);
      const message = await refusal(
        run("rand-read", { mqtt: `mqtt://user:hunter2@127.0.0.1:${port}` }),
      ).finally(() => server.close());
      expect(message)
        .to.match(new RegExp(`^mqtt://127.0.0.1:${port}: no MQTT broker could be reached`))
        .and.not.include("hunter2");
    });
  }

  it("is reached at ws://[::1], and its HTTP status is told without the URL's secrets", async () => {
    const hosts = new Set();
    const server = createHttpServer((request, response) => {
      hosts.add(request.headers.host);
      response.writeHead(403).end();
    });
    const port = await listen(server, 0, "::1");
    const message = await refusal(
      run("rand-read", { mqtt: `ws://user:hunter2@[::1]:${port}/mqtt?token=hunter2` }),
    ).finally(() => server.close());
    expect([...hosts]).to.deep.equal([`[::1]:${port}`]);
    expect(message).to.include("response: 403").and.not.include("hunter2");
  });

  const refusals = [
    [{ mqtt: "user:hunter2@broker" }, /^--mqtt takes embedded, or a URL[^@]*$/],
    [{ mqtt: "mqtt://user:12/hunter2@broker" }, /^--mqtt takes embedded, or a URL[^@]*$/],
    [{ mqtt: "embedded:0", mqttPrefix: "a/#" }, /cannot start a topic/],
    [{ mqtt: "embedded:x" }, /not a port/],
    [{ mqtt: "embedded:0", mqttRate: 0 }, /--mqtt-rate/],
    [{ driveName: "a" }, /Add --mqtt/],
  ];
  for (const [options, message] of refusals) {
    it(`is refused for ${JSON.stringify(options)}`, async () =>
      expect(await refusal(run("rand-read", options))).to.match(message));
  }
});
