import type { MqttClient } from "mqtt";
import { setTimeout } from "node:timers/promises";
import { BrokerAccess } from "../../host/mqtt/connection";
import { TELEMETRY_FORMAT } from "../../host/mqtt/publisher";
import { checkPrefix, topicLevel } from "../../host/mqtt/topics";
import { sumOf } from "../../ml/statistics";
import { csvText } from "../../report/csv";
import { checkOutputs, writeFileWhole } from "../../report/whole-file";
import { withBroker } from "../../rig/instruments/telemetry";
import { Notices } from "../../rig/notices";
import { formatSettings } from "../../rig/schema";
import { Permutation } from "../../sim/permutation";
import { Random } from "../../sim/random";
import { SHARE } from "../../sim/units";
import { withRunner } from "../jobs/job-runner";
import { numberOption, seedOf } from "../options";
import { resolveTelemetry, tlsFilesOf } from "../run/resolve-telemetry";
import { fleetDriveJob, type FleetDriveResult } from "./drive-job";
import { type Kind, openKinds } from "./kinds";
import { reliabilityOf } from "./reliability";
import { openClasses } from "./stress-classes";
import type { Fleet, FleetDrive, FleetRunOptions } from "./types";

const DELIVERY_PATIENCE_MS = 30_000;

/** A checkpoint is a telemetry sample with only its requests and the error steps in it. */
function publishDrive(
  client: MqttClient,
  prefix: string,
  { steps, samples }: FleetDriveResult,
  { name, workload, kind, checkpoints }: FleetDrive,
): Promise<unknown>[] {
  return checkpoints.map(({ counts: byDie }, sequence) => {
    const errorSteps = {
      names: steps,
      counts: steps.map((_, step) => sumOf(byDie.map((ofDie) => ofDie[step]))),
      byDie,
    };
    const sample = {
      format: TELEMETRY_FORMAT,
      drive: name,
      workload,
      kind,
      sequence,
      final: sequence === checkpoints.length - 1,
      time: new Date().toISOString(),
      ...samples[sequence],
      errorSteps,
    };
    return client
      .publishAsync(`${prefix}/${topicLevel(name)}/telemetry`, JSON.stringify(sample), { qos: 1 })
      .catch(() => {});
  });
}

/** Generations differ in their steps, and a fleet has one list for all. */
function withSteps({ steps, drive }: FleetDriveResult, all: readonly string[]): FleetDrive {
  const places = all.map((step) => steps.indexOf(step));
  const checkpoints = drive.checkpoints.map((checkpoint) => ({
    ...checkpoint,
    counts: checkpoint.counts.map((ofDie) => places.map((place) => ofDie[place] ?? 0)),
  }));
  return { ...drive, checkpoints };
}

function countsCsv({ steps, drives, kinds }: Fleet): string {
  const rows = drives.flatMap(({ name, workload, kind = [], checkpoints }) =>
    checkpoints.flatMap(({ counts }, checkpoint) =>
      counts.map((ofDie, die) => [name, workload, kind, checkpoint + 1, die, ofDie].flat()),
    ),
  );
  return csvText([
    ["drive", "workload", ...(kinds ? ["kind"] : []), "checkpoint", "die", ...steps],
    ...rows,
  ]);
}

export async function fleetRun(options: FleetRunOptions = {}): Promise<Fleet> {
  const publishes = options.mqtt !== undefined || options.live === true;
  return withBroker(publishes ? resolveTelemetry(options) : undefined, options, (telemetry) =>
    runDrives({ ...options, mqtt: telemetry?.url }),
  );
}

async function runDrives(options: FleetRunOptions): Promise<Fleet> {
  const startMs = performance.now();
  const { board, firmware, out, csv } = options;
  const driveCount = numberOption("--drives", options.drives ?? 100, [1, 100_000]);
  const checkpoints = numberOption("--checkpoints", options.checkpoints ?? 3, [1, 100]);
  const requests = numberOption("--requests", options.requests ?? 3000, [1, 1e9]);
  const weakCount = Math.round(
    driveCount * numberOption("--weak", options.weak ?? 0, [0, 1], SHARE),
  );
  const seed = seedOf(options);
  const kinds = openKinds(options);
  checkOutputs([out, csv], [board, firmware, ...(options.workload ?? [])]);
  const classes = await openClasses(options.workload, {
    ...kinds[0].options,
    signal: options.signal,
  });
  const hasBrokerFlags = Object.values({
    ...tlsFilesOf(options),
    prefix: options.mqttPrefix,
    linger: options.mqttLinger,
  }).some(Boolean);
  const unheeded =
    options.mqtt === undefined && hasBrokerFlags
      ? "Passed over the --mqtt-... flags, as there is no --mqtt."
      : undefined;
  new Notices(options.onNotice).add(
    ...kinds.flatMap(({ configuration: { notices, scale, boardName } }) => [
      ...notices,
      scale.notice(boardName),
    ]),
    unheeded,
  );
  const kindOf = (index: number): Kind => kinds[Math.floor(index / classes.length) % kinds.length];
  const withKind = (drive: FleetDrive, index: number): FleetDrive =>
    kinds.length > 1 ? { ...drive, kind: kindOf(index).name } : drive;
  const random = new Random(seed, "fleet");
  const order = new Permutation(driveCount, random);
  const jobs = Array.from({ length: driveCount }, (_, index) => {
    const { workload, set: classSet, ...ofClass } = classes[index % classes.length];
    const shared = kindOf(index).options;
    const set = {
      ...classSet,
      ...shared.set,
      ...(order.at(index) < weakCount && { "fault.weakDies": 1 }),
    };
    const name = `drive${String(index).padStart(String(driveCount - 1).length, "0")}`;
    return {
      name,
      workloads: [workload],
      options: { ...shared, set, seed: random.below(2 ** 31) },
      extra: {
        ...ofClass,
        bakeCelsius: Number(classSet?.["flash.temperature"] ?? 30),
        checkpoints,
        requests,
        publishes: options.mqtt !== undefined,
      },
    };
  });
  const prefix = checkPrefix(options.mqttPrefix ?? "nandlab");
  const client =
    options.mqtt === undefined
      ? undefined
      : await new BrokerAccess(options.mqtt, tlsFilesOf(options)).connect();
  const deliveries: Promise<unknown>[] = [];
  try {
    const results = await withRunner(options, (runner) =>
      runner.runAll(
        fleetDriveJob,
        jobs,
        (result, index) =>
          client &&
          deliveries.push(...publishDrive(client, prefix, result, withKind(result.drive, index))),
      ),
    );
    const wall = { seconds: (performance.now() - startMs) / 1000 };
    const steps = [...new Set(results.flatMap((result) => result.steps))];
    const drives = results.map((result, index) => withKind(withSteps(result, steps), index));
    const settings = kinds.map(
      ({ name, configuration }) => [name, formatSettings(configuration.settings)] as const,
    );
    const fleet: Fleet = {
      kind: "nandlab fleet",
      format: 1,
      steps,
      drives,
      reliability: reliabilityOf(drives),
      seed,
      settings: settings[0][1],
      ...(kinds.length > 1 && { kinds: Object.fromEntries(settings) }),
      wall,
    };
    if (out !== undefined) writeFileWhole(out, `${JSON.stringify(fleet)}\n`);
    if (csv !== undefined) writeFileWhole(csv, countsCsv(fleet));
    if (
      (await Promise.race([
        Promise.all(deliveries),
        setTimeout(DELIVERY_PATIENCE_MS, undefined, { ref: false }),
      ])) === undefined
    ) {
      options.onNotice?.("The broker went away, and missed some of the telemetry.");
    }
    return fleet;
  } finally {
    await client?.endAsync(true);
  }
}
