// Data placement: the id that each of a job's writes carries.
import { readFileSync } from "node:fs";
import { Directive } from "../../nvme/constants";
import { InputError, printable, quote } from "../../sim/errors";
import type { Random } from "../../sim/random";
import type { PlacementNeeds } from "../workloads/workload";
import type { FittedJob } from "./fit-job";
import type { JobSpec, SchemeRow } from "./job-spec";
import { parseInRange } from "./values";

/** fio's limits. */
const MOST_IDS = 128;
const MOST_SCHEME_ROWS = 32;
const LAST_ID = 0xffff;

/** `0,2,4-7`. fio sorts them, and keeps repeats. */
export function parseIds(text: string): number[] {
  const ids: number[] = [];
  for (const part of text.replace(/,\s*$/, "").split(",")) {
    const ends = part.split("-").map((end) => parseInRange(end.trim(), 0, LAST_ID));
    const [first, last = first] = ends;
    if (ends.length > 2 || last < first)
      throw new InputError(`${quote(part)} is not an id, or a range such as 2-5.`);
    if (ids.length + last - first >= MOST_IDS)
      throw new InputError(`fio takes ${MOST_IDS} ids at most.`);
    for (let id = first; id <= last; id++) ids.push(id);
  }
  return ids.sort((a, b) => a - b);
}

/** Lines of `start,end,id`, in bytes of the job's file. */
export function readScheme(path: string): SchemeRow[] {
  let text: string;
  try {
    text = readFileSync(path, "utf8");
  } catch {
    throw new InputError(`${printable(path)} cannot be read.`);
  }
  const rows = text.split(/\r\n?|\n/).flatMap((line, index) => {
    if (line.trim() === "") return [];
    const [, start, end, id] = /^(\d+), *(\d+), *(\d+)$/.exec(line.trim()) ?? [];
    if (id !== undefined && Number(id) <= LAST_ID)
      return { startBytes: Number(start), endBytes: Number(end), id: Number(id) };
    throw new InputError(`${printable(path)}:${index + 1}: ${quote(line)} is not start,end,id.`);
  });
  if (rows.length <= MOST_SCHEME_ROWS) return rows;
  throw new InputError(
    `${printable(path)} has more than the ${MOST_SCHEME_ROWS} lines that fio reads.`,
  );
}

/** Why the job's options of placement cannot go together, if they cannot. */
export function placementRefusal(spec: JobSpec): string | undefined {
  const { placement } = spec;
  if (spec.usesFdp === true && placement !== "fdp")
    return `fdp=1 cannot go with dataplacement=${placement}. Remove one of them.`;
  if (placement === "streams" && spec.placementIds.length === 0)
    return "dataplacement=streams needs plids. Add the stream ids.";
  if (placement !== "none" && spec.idChoice === "scheme" && spec.scheme === undefined)
    return "plid_select=scheme needs a dp_scheme. Add one.";
  return undefined;
}

/** None, for a job that uses all that the drive has. */
function idsOf({ idChoice, scheme = [], placementIds }: JobSpec): readonly number[] {
  return idChoice === "scheme" ? [0, ...scheme.map(({ id }) => id)] : placementIds;
}

export function placementNeedsOf(specs: readonly JobSpec[]): PlacementNeeds[] {
  return specs
    .filter((spec) => spec.placement !== "none")
    .map((spec) => ({
      place: spec.place,
      directive: spec.placement === "fdp" ? Directive.placement : Directive.streams,
      ids: idsOf(spec),
    }));
}

/** Gives the id for a clone's next write, by its offset. `handles` is how many a job with no list takes. */
export function idChooser(
  { spec, regions }: FittedJob,
  handles: number,
  random: Random,
): (offsetBytes: number) => number {
  const { idChoice, scheme = [], placementIds } = spec;
  const ids =
    placementIds.length > 0 ? placementIds : Array.from({ length: handles }, (_, id) => id);
  if (idChoice === "random") return () => ids[random.below(ids.length)];
  const fileAt = (offsetBytes: number): number => {
    for (let file = regions.length - 1; file > 0; file--) {
      const withinBytes = offsetBytes - regions[file].baseBytes;
      if (withinBytes >= 0 && withinBytes < regions[file].fileBytes) return file;
    }
    return 0;
  };
  if (idChoice === "scheme")
    return (offsetBytes) => {
      const withinBytes = offsetBytes - regions[fileAt(offsetBytes)].baseBytes;
      for (const { startBytes, endBytes, id } of scheme)
        if (withinBytes >= startBytes && withinBytes < endBytes) return id;
      return 0;
    };
  // As in fio, each file has a turn of its own.
  const turns = new Int32Array(regions.length);
  return (offsetBytes) => {
    const file = fileAt(offsetBytes);
    const turn = turns[file];
    turns[file] = (turn + 1) % ids.length;
    return ids[turn];
  };
}
