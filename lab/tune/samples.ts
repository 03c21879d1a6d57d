import { record, type Recording, sliceRecording } from "../../host/traces/recording";
import { Notices } from "../../rig/notices";
import { unheededNotices } from "../../rig/settings/unheeded";
import { InputError, printable } from "../../sim/errors";
import { pace } from "../../sim/steps";
import { countOf, formatCount, MiB, NS_PER_US } from "../../sim/units";
import { planAlone } from "../inspect/inspect";
import type { RunOptions } from "../options";
import { type Window, WINDOW_REQUESTS, windowsOf } from "./clusters";

const MOST_REQUESTS = 100 * WINDOW_REQUESTS;
/** An excerpt is this many runs of requests, evenly spaced. */
const PIECES = 3;
const PIECE_REQUESTS = 1000;
const PIECE_BYTES = 16 * MiB;
/** It is run on three drives, and the other on hundreds. */
const HELD_OUT_LENGTHS = 4;
/** A workload with no times of its own arrives at 5,000 requests or 100 MB a second, whichever is slower. */
const LEAST_GAP_NS = 200 * NS_PER_US;
const GAP_NS_PER_BYTE = 10;

/** What the tuner keeps of a workload. */
export interface Sample {
  readonly name: string;
  readonly windows: readonly Window[];
  /** From its first half, and from its second. */
  readonly searched: Recording;
  readonly heldOut: Recording;
}

function excerptOf(part: Recording, hasTimes: boolean, lengths = 1): Recording {
  const excerpt: Recording = { timesNs: [], areWrites: [], offsetsBytes: [], bytes: [] };
  const stride = Math.floor(part.bytes.length / PIECES);
  for (let piece = 0, nowNs = 0; piece < PIECES; piece++) {
    const end = piece * stride + Math.min(stride, lengths * PIECE_REQUESTS);
    for (
      let row = piece * stride, leftBytes = lengths * PIECE_BYTES;
      row < end && leftBytes > 0;
      row++
    ) {
      const bytes = Math.min(part.bytes[row], PIECE_BYTES);
      nowNs += hasTimes
        ? part.timesNs[row] - (part.timesNs[row - 1] ?? 0)
        : Math.max(LEAST_GAP_NS, GAP_NS_PER_BYTE * bytes);
      excerpt.timesNs.push(Math.round(nowNs));
      excerpt.areWrites.push(part.areWrites[row]);
      excerpt.offsetsBytes.push(part.offsetsBytes[row]);
      excerpt.bytes.push(bytes);
      leftBytes -= bytes;
    }
  }
  return excerpt;
}

export async function takeSample(nameOrPath: string, options: RunOptions): Promise<Sample> {
  const { workload, plan, configuration } = planAlone(nameOrPath, options);
  const { settings, given } = configuration;
  if (workload.format === "directory")
    throw new InputError(
      `${printable(nameOrPath)}: tune takes a trace, a job or a model. To have its writes carry these files, use --content.`,
    );
  const duration = settings["host.duration"];
  const steps = record(plan, MOST_REQUESTS, duration === "unlimited" ? Infinity : duration);
  const whole = await pace("scanning", steps, options);
  const { length } = whole.bytes;
  if (length < WINDOW_REQUESTS)
    throw new InputError(
      `${printable(nameOrPath)}: it has ${countOf(length, "read or write", "reads and writes")}, and one window takes ${formatCount(WINDOW_REQUESTS)}. Use a longer one.`,
    );
  for (const notice of plan.notices) options.onNotice?.(printable(`${workload.name}: ${notice}`));
  new Notices(options.onNotice).add(
    ...unheededNotices(given, settings, { verb: "run", workloads: [workload] }),
  );
  const hasTimes = plan.load.startsWith("open loop");
  return {
    name: printable(workload.name),
    windows: windowsOf(whole),
    searched: excerptOf(sliceRecording(whole, 0, length >> 1), hasTimes),
    heldOut: excerptOf(sliceRecording(whole, length >> 1, length), hasTimes, HELD_OUT_LENGTHS),
  };
}
