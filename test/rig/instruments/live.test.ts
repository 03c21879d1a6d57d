import { expect } from "chai";
import { get } from "node:http";
import { BrokerAccess } from "../../../host/mqtt/connection";
import { startEmbeddedBroker } from "../../../host/mqtt/embedded-broker";
import { array, compare, fleetRun, run, watch } from "../../../index";
import { History, MOST_DRIVES, MOST_POINTS } from "../../../rig/instruments/live/history";
import { viewOf } from "../../../rig/instruments/live/view";
import { job, refusal } from "../../support/files";
import { until } from "../../support/wait";

const mixed = job("rw=randrw bs=16k iodepth=8 norandommap io_size=24m");
const small = { capacity: "32MiB", precondition: "steady" };
const sum = (values) => values.reduce((total, value) => total + value, 0);

describe("watching", () => {
  let broker, listener, samples;
  beforeEach(async () => {
    broker = await startEmbeddedBroker(0);
    listener = await new BrokerAccess(broker.url, {}).connect();
    samples = [];
    listener.on("message", (_, payload) => samples.push(JSON.parse(payload)));
    await listener.subscribeAsync("nandlab/+/telemetry", { qos: 1 });
  });
  afterEach(async () => {
    await listener.endAsync(true);
    await broker.close();
  });
  const finals = () => samples.filter(({ final }) => final);

  it("changes no simulated result, through a warm-up, throttling and power cuts (long)", async () => {
    const set = { "thermal.rise": 90, "thermal.timeConstant": "50ms", "thermal.throttleAt": 50 };
    const options = { ...small, set, warmup: "20ms", powerCuts: 2 };
    const notices = [];
    const watched = await run([mixed, mixed], {
      ...options,
      live: true,
      onNotice: (text) => notices.push(text),
    });
    expect({ ...watched, wall: 0 }).to.deep.equal({
      ...(await run([mixed, mixed], options)),
      wall: 0,
    });
    expect(notices.join()).to.match(/The live page is at http:\/\/127\.0\.0\.1:\d+\//);
  });

  it("gives intervals that add up to the report, for the drive and for each tenant", async () => {
    const report = await run([mixed, job("rw=randread io_size=2m")], {
      ...small,
      mqtt: broker.url,
      mqttRate: 30,
    });
    await until(() => finals().length === 1);
    expect(samples.length).to.be.above(1);
    const total = (figure) => sum(samples.map(figure));
    expect(total(({ interval }) => interval.bytesWritten)).to.equal(report.host.bytesWritten);
    expect(total(({ interval }) => interval.iops * interval.seconds)).to.be.closeTo(
      report.host.reads + report.host.writes,
      0.01,
    );
    for (const [index, { host, latencyUs }] of report.tenants.entries()) {
      expect(total(({ tenants }) => tenants[index].interval.bytesRead)).to.equal(host.bytesRead);
      const slowest = samples.map(({ tenants }) => tenants[index].interval.latencyUs.read.max);
      expect(Math.max(...slowest)).to.equal(latencyUs.read.max);
    }
    const [{ interval, flash }] = samples;
    expect(interval.writeAmplification).to.equal(flash.bytesProgrammed / interval.bytesWritten);
  });

  it("follows every drive of a comparison, an array and a fleet", async () => {
    const live = { mqtt: broker.url, live: true };
    await compare(mixed, { ...small, ...live, sweep: { depth: [1, 2] }, workers: 1 });
    await array(mixed, { ...small, ...live, policy: ["baseline"] });
    await fleetRun({ ...live, capacity: "16MiB", drives: 1, requests: 100, workers: 1 });
    await until(() => finals().length === 5);
    expect(finals().map(({ drive }) => drive)).to.have.members([
      "depth=1",
      "depth=2",
      "baseline drive0",
      "baseline drive1",
      "drive0",
    ]);
    for (const { drive } of finals())
      expect(
        samples.some((one) => one.drive === drive && one.interval.iops > 0),
        drive,
      ).to.equal(true);
  });

  it("serves the page only under a name of loopback's, until its signal", async () => {
    const stop = new AbortController();
    let url;
    const watching = watch({
      mqtt: broker.url,
      port: 0,
      signal: stop.signal,
      onReady: (own) => (url = own),
    });
    try {
      await until(() => url !== undefined);
      await run(mixed, { ...small, mqtt: broker.url, driveName: "a/b" });
      const statusAs = (host) =>
        new Promise((resolve) =>
          get(url, { headers: { host } }, (reply) => resolve(reply.resume().statusCode)),
        );
      expect([await statusAs("localhost:1"), await statusAs("elsewhere.invalid")]).to.deep.equal([
        200, 403,
      ]);
      const view = await (await fetch(`${url}view.json`)).json();
      expect(view.table[1][0]).to.equal("a/b");
      expect(view.charts.map(({ title }) => title)).to.include.members([
        "IOPS",
        "Read latency",
        "Free space",
        "Wear",
      ]);
      const port = new URL(url).port;
      expect(await refusal(watch({ mqtt: broker.url, port, signal: stop.signal }))).to.match(
        /port is in use/,
      );
    } finally {
      stop.abort();
    }
    expect((await watching).drives).to.deep.equal([{ name: "a/b", state: "done" }]);
  });
});

describe("the live page's history", () => {
  const payload = (fields) => Buffer.from(JSON.stringify({ format: 1, ...fields }));
  const sample = (sequence, fields = {}) =>
    payload({
      sequence,
      seconds: sequence,
      time: new Date(1e12 + sequence).toISOString(),
      interval: { seconds: 1, iops: 5 },
      ...fields,
    });

  it("keeps the whole run in bounded memory, and starts again with a new run", () => {
    const history = new History();
    for (let sequence = 0; sequence < 5000; sequence++)
      history.take("d", "telemetry", sample(sequence));
    const { points } = history.drives.get("d");
    expect(points.length).to.be.within(MOST_POINTS / 2, MOST_POINTS);
    expect([points[0].seconds, points.at(-1).seconds]).to.deep.equal([0, 4999]);
    history.take("d", "telemetry", sample(4999));
    expect(history.messages.passedOver).to.equal(1);
    history.take("d", "telemetry", sample(0, { time: new Date(2e12).toISOString() }));
    expect(history.drives.get("d").points).to.have.length(1);
    for (let drive = 0; drive < 500; drive++)
      history.take(`e${drive}`, "status", payload({ state: "done" }));
    expect([history.drives.size, history.drives.has("d")]).to.deep.equal([MOST_DRIVES, true]);
  });

  it("marks a lost drive, and draws users' counters", () => {
    const history = new History();
    history.take("d", "telemetry", sample(0, { customCounters: { hot: 3 } }));
    history.take("d", "status", payload({ state: "lost" }));
    const { finding, charts } = viewOf(history);
    expect(finding).to.equal("1 drive: 1 lost.");
    expect(charts.map(({ title, option }) => [title, option.series[0].name])).to.deep.equal([
      ["IOPS", "d (lost)"],
      ["Counter: hot", "d (lost)"],
    ]);
  });

  it("leaves the first moment out of a long run's charts", () => {
    const history = new History();
    const timesOf = () => viewOf(history).charts[0].option.series[0].data.map(([x]) => x);
    for (const [nth, seconds] of [0.01, 1].entries())
      history.take("d", "telemetry", sample(nth, { seconds }));
    expect(timesOf()).to.deep.equal([0.01, 1]);
    history.take("d", "telemetry", sample(2, { seconds: 10 }));
    expect(timesOf()).to.deep.equal([1, 10]);
  });

  it("survives payloads that are not ours", () => {
    const history = new History();
    const odd = [null, 7, "text", [], [null], { toString: null }, { name: {} }];
    for (const text of ["", "null", "[", "7", '{"format":2}'])
      for (const leaf of ["status", "telemetry"]) history.take("x", leaf, Buffer.from(text));
    expect([history.drives.size, history.messages.passedOver]).to.deep.equal([0, 10]);
    for (const [nth, value] of odd.entries()) {
      const keys = ["interval", "workload", "customCounters", "flash", "ocp"];
      const fields = Object.fromEntries(keys.map((key) => [key, value]));
      history.take(
        "x",
        "telemetry",
        sample(nth, { ...fields, tenants: [value, value], errorSteps: { counts: [null, value] } }),
      );
      expect(viewOf(history).charts).to.deep.equal([]);
    }
  });
});
