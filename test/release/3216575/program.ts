// Written against this release's types. It is compiled against today's, and never run.
import * as nandlab from "nandlab";
import type { AdmissionPolicy, FirmwareDefinition, Report, RunOptions } from "nandlab";

const counters = { scored: 0 };

const firmware: FirmwareDefinition = nandlab.defineFirmware({
  name: "mine",
  extends: "pensieve",
  set: { "chunk.size": "16KiB", "gc.copyback": true, "gc.sampleSize": 4 },
  counters,
  victim: {
    name: "old",
    cycles: 40,
    candidates: "sample",
    score: ({ ageNs, validShare, eraseCount, stream }) => ageNs * validShare + eraseCount + stream,
  },
  wear: { name: "young", cycles: 5, score: (group) => group.freedOrder - group.eraseCount },
  scheduler: {
    name: "reads",
    cycles: 5,
    pick: (die) => (die.isGcUrgent ? "gc" : die.readTicket < Infinity ? "read" : "program"),
  },
  eviction: { name: "twice", cycles: 5, requeues: (one) => one.writeCount > 1 && one.isComplete },
  streams: { name: "odd", cycles: 5, count: 2, streamOf: ({ chunk }) => chunk % 2 },
  allocator: {
    name: "first",
    cycles: 5,
    decide: ({ streams, chips }) =>
      chips[0].isFull ? [] : [{ chip: streams[0].chips[0], from: 0, to: 1 }],
  },
  errorSteps: (builtIn) => [
    ...builtIn,
    { name: "guess", cycles: 5, attempt: ({ bestLevel }) => ({ level: bestLevel, softLevels: 1 }) },
  ],
  classifier: { name: "one", cycles: 5, classes: [{ bypass: false }], classify: () => 0 },
  codec: {
    name: "copy",
    compressCyclesPerByte: 1,
    decompressCyclesPerByte: 1,
    compress: (plain) => plain,
    decompress: (stored, plain) => plain.set(stored),
  },
  commands: [
    { name: "echo", opcode: 0xc0, cycles: 5, execute: (one) => ({ result: one.dword12 }) },
  ],
  logPages: [{ name: "zeros", id: 0xe0, read: () => new Uint8Array(4) }],
});

const admission: AdmissionPolicy = {
  name: "shorter",
  decisionNs: 100,
  refuses: ({ bytes, home, next }) => bytes > 4096 && home.queue > next.queue,
};

function figuresOf({
  host,
  latencyUs,
  flash,
  tenants,
  breakdown,
  wall,
  ...rest
}: Report): number[] {
  return [
    host.iops,
    latencyUs.read.p999,
    latencyUs.all.mean,
    flash.programsBy.gc,
    flash.eraseCounts.max,
    tenants[0].filebench?.flowops[0].latencyUs.p99 ?? 0,
    breakdown?.series.length ?? 0,
    wall.mqtt?.dropped ?? 0,
    rest.writeAmplification,
    rest.counters.chipMoves,
    rest.drive.capacityBytes,
    rest.uber?.rate ?? 0,
  ];
}

export async function simulate(signal: AbortSignal): Promise<number[]> {
  const options: RunOptions = {
    capacity: "64MiB",
    precondition: "steady",
    depth: 8,
    assert: ["host.errors<1"],
    onProgress: ({ phase, share }) => console.log(phase.length, share.toFixed(2)),
    onNotice: (notice) => console.log(notice.trim()),
    signal,
  };
  const { runs, variants } = await nandlab.compare(["rand-read"], {
    ...options,
    firmware: ["lz4", firmware],
    sweep: { "gc.victim": ["greedy", "fifo"] },
    seeds: 3,
  });
  const array = await nandlab.array("like-prn1", { policy: ["baseline", admission], drives: 2 });
  const reports = [
    await nandlab.run("rand-read"),
    await nandlab.run(["a.trace", "b.fio"], { ...options, firmware, board: "z-ssd", powerCuts: 2 }),
    await nandlab.serve({ nbd: 0, image: "a.img", signal, onReady: ({ nbd }) => console.log(nbd) }),
    ...runs,
    ...array.runs,
  ];
  return [
    ...reports.flatMap(figuresOf),
    variants[1].figures["host.iops"].difference?.mean ?? 0,
    array.runs[0].admission.reroutes,
    (await nandlab.inspect("a.trace", { columns: "time,op,offset,size" })).bytesRead,
  ];
}

export async function learn(signal: AbortSignal): Promise<number[]> {
  return [
    (await nandlab.trainClassifier("files", { classes: 4 })).forests[0].accuracy,
    (await nandlab.trainAllocator({ steps: 100 })).curve[0].gain,
    (await nandlab.trainAdmission("log.csv", { joint: 2 })).quantised.agreement,
    (await nandlab.tune("like-prn1", { budget: 10, flash: "tlc" })).best.target.throughput,
    (await nandlab.fleetRun({ drives: 10, weak: "10%" })).drives[0].checkpoints[0].counts[0][0],
    (await nandlab.fleetScore("fleet.json", { by: "die" })).flagged[0].score,
    (await nandlab.fleetMap("fleet.json", { fit: "class" })).points[0].position[0],
    (await nandlab.fleetWatch({ mqtt: "embedded", signal })).alerts[0].threshold,
    (await nandlab.worker({ redis: "redis://127.0.0.1", signal })).jobs,
  ];
}

export function withoutWaiting(): (string | number)[] {
  try {
    const drive: nandlab.TestDrive = nandlab.openDrive({ firmware, capacity: 2 ** 26 });
    drive.write(0, drive.read(0, drive.blockBytes));
    drive.flush();
    const lists = [nandlab.listBoards(), nandlab.listFirmware(), nandlab.listWorkloads()];
    return [
      drive.command({ queue: "admin", opcode: 0xc0, dword12: 1 }).result,
      drive.logPage(0xd0, 64)[0],
      ...lists.flat().map(({ name }) => name),
      nandlab.listSettings()[0].range,
    ];
  } catch (error) {
    if (error instanceof nandlab.InputError) return [error.message];
    throw new nandlab.SimulationError("unexpected");
  }
}
