// Lists of what programs can see. Each is of lines, and a later build must still give all of a release's.
import { once } from "node:events";
import { createServer } from "node:net";
import { fieldsOf } from "./differences";
import { job, KiB, TINY, trace } from "./inputs";
import { command, nandlab } from "./subject";

export function exported() {
  return Object.entries(nandlab).map(([name, value]) => `${name}: ${typeof value}`);
}

export function builtIn() {
  const names = (kind, list) => list.map(({ name }) => `${kind} ${name}`);
  return [
    ...names("board", nandlab.listBoards()),
    ...names("firmware", nandlab.listFirmware()),
    ...names("workload", nandlab.listWorkloads()),
    ...nandlab.listSettings().map(({ name, part }) => `${part} setting ${name}`),
  ];
}

/** From `--help`: each verb, its arguments, its flags with their kind of value, and their choices. */
export async function verbsAndFlags(verb = []) {
  const help = await command(...verb, "--help");
  const name = ["nandlab", ...verb].join(" ");
  const operands = /^Usage:.*/.exec(help)[0].match(/<.*?>/g) ?? [];
  const lines = [name, ...operands.map((one) => `${name} ${one.replace(/[\w|]+/, "operand")}`)];
  for (const row of help.split(/\n(?= {2}-)/).slice(1)) {
    const [, short, long, value] = /^ {2}(?:(-\w), )?(--[\w-]+)( [<[])?/.exec(row);
    const choices = /\(choices: (.*?)\)/.exec(row.replace(/\s+/g, " "))?.[1].match(/".*?"/g) ?? [];
    for (const flag of short === undefined ? [long] : [short, long])
      lines.push(`${name} ${flag}${{ " <": " <value>", " [": " [value]" }[value] ?? ""}`);
    lines.push(...choices.map((choice) => `${name} ${long} ${JSON.parse(choice)}`));
  }
  const commands = help.split("\nCommands:\n")[1]?.split("\n\n")[0] ?? "";
  for (const [, below] of commands.matchAll(/^ {2}([a-z]\S*)/gm))
    if (below !== "help") lines.push(...(await verbsAndFlags([...verb, below])));
  return lines;
}

/** Those of the lines, such as "gc.victim=fifo", that are refused, with the reason. */
export async function refusedSettings(lines) {
  const workload = job("rw=read bs=4k size=4k");
  const refused = new Map();
  for (const line of lines) {
    const [key, value] = line.split("=");
    // A classifier is refused without a codec.
    const firmware = key === "classifier.classes" ? "pensieve" : undefined;
    await nandlab
      .inspect(workload, { firmware, set: { [key]: value } })
      .catch((error) => refused.set(line, error.message));
  }
  return refused;
}

const ERRING = { ...TINY, "flash.errors": "on" };

/** Both pages are read as docs/nvme.md lays them out. */
export function logPages() {
  const counters = { mine: 2 ** 40 + 7 };
  const drive = nandlab.openDrive({ firmware: { extends: "pensieve", counters }, set: ERRING });
  const page = (id) => Buffer.from(drive.logPage(id, 64 * KiB));
  const nameAt = (bytes, at, length) => bytes.toString("ascii", at, at + length).split("\0")[0];
  drive.write(0, Buffer.alloc(512 * KiB, "nandlab"));
  drive.flush();
  drive.read(0, 512 * KiB);

  const d0 = page(0xd0);
  const values = new Map(
    Array.from({ length: d0.readUInt16LE(2) }, (_, row) => [
      nameAt(d0, 64 * (row + 1), 56),
      Number(d0.readBigUInt64LE(64 * (row + 1) + 56)),
    ]),
  );
  const d1 = page(0xd1);
  const [steps, dies] = [d1.readUInt16LE(2), d1.readUInt32LE(4)];
  const names = Array.from({ length: steps }, (_, step) => nameAt(d1, 64 + 32 * step, 32));
  const countsOf = (step) =>
    Array.from({ length: dies }, (_, die) =>
      Number(d1.readBigUInt64LE(64 + 32 * steps + 8 * (die * steps + step))),
    );
  // Every read of fresh flash ends with the hard decode.
  const used = names.filter((_, step) => countsOf(step).some((count) => count > 0));
  return [
    `D0h format ${d0.readUInt16LE(0)}`,
    ...[...values.keys()].map((name) => `D0h ${name.replace(/\.\d+\./, ".N.")}`),
    `D0h custom.mine = ${values.get("custom.mine")}`,
    `D0h flash.programs > 0: ${values.get("flash.programs") > 0}`,
    `D1h format ${d1.readUInt16LE(0)}`,
    `D1h dies ${dies}`,
    ...names.map((name) => `D1h step ${name}`),
    `D1h steps used: ${used}`,
  ];
}

/** What a broker hears from runs, a fleet and a watch. */
export async function topics() {
  const { Aedes } = await import("aedes");
  const broker = await Aedes.createBroker();
  const server = createServer({ noDelay: true }, broker.handle).listen(0, "127.0.0.1");
  await once(server, "listening");
  const mqtt = `mqtt://127.0.0.1:${server.address().port}`;
  const lines = [];
  let sample;
  const hear = ({ topic, payload, qos, retain }) => {
    const message = JSON.parse(payload);
    const shown = topic.replace(/^fleet\/[^/]+/, "fleet/DRIVE");
    lines.push(`${shown} QoS ${qos}, retained: ${retain}, format ${message.format}`);
    if (message.state !== undefined) lines.push(`${shown} state ${message.state}`);
    // A report's own fields are listed with `run`.
    const fields = fieldsOf(message).filter((field) => !field.startsWith(".settings."));
    lines.push(...fields.map((field) => `${shown} ${field}`));
    if (topic.endsWith("/telemetry")) sample = message;
  };
  broker.authorizePublish = (_client, packet, done) => (hear(packet), done(null));
  broker.on("client", ({ will }) => will && hear(will));
  try {
    const workload = job("rw=randrw bs=4k size=1m");
    const firmware = { extends: "pensieve", counters: { mine: 1 } };
    const { wall } = await nandlab.run(workload, { firmware, set: ERRING, mqtt });
    lines.push(...fieldsOf({ wall }).map((field) => `the run's ${field}`));
    const failing = { wear: { name: "no", cycles: 1, score: () => NaN } };
    const writes = trace("writes.csv", [[0, "Write", 0, 1024 * KiB]]);
    await nandlab
      .run(writes, { firmware: failing, set: TINY, mqtt, mqttPrefix: "a/b", driveName: "c/d" })
      .catch(() => {});
    const fleet = { mqtt, mqttPrefix: "fleet" };
    await nandlab.fleetRun({ ...SMALL_FLEET, ...fleet });
    lines.push(
      ...fieldsOf(await watchOneWeakDrive(broker, fleet, sample)).map((f) => `watch ${f}`),
    );
  } finally {
    await new Promise((resolve) => broker.close(resolve));
    server.close();
  }
  return lines;
}

export const SMALL_FLEET = {
  drives: 2,
  checkpoints: 1,
  requests: 100,
  workers: 1,
  weak: 0.5,
  set: { ...TINY, "flash.blocks": 32 },
};

function watchOneWeakDrive(broker, options, sample) {
  const stop = new AbortController();
  const onReady = () => {
    for (let drive = 0; drive < 10; drive++) {
      const errorSteps = { names: ["hard", "retry"], counts: [1000, drive === 0 ? 900 : 5] };
      const payload = JSON.stringify({ ...sample, errorSteps });
      broker.publish({ topic: `fleet/${drive}/telemetry`, payload, qos: 0 }, () => {});
    }
  };
  const giveUp = setTimeout(() => stop.abort(), 20_000);
  return nandlab
    .fleetWatch({ ...options, onReady, onAlert: () => stop.abort(), signal: stop.signal })
    .finally(() => clearTimeout(giveUp));
}
