import { formatRounded, NS_PER_DAY, NS_PER_SECOND, TIME } from "../../sim/units";
import type { Flowop, Program } from "./program";

/** Filebench's, for `quit timeout`. */
export const DEFAULT_RUN_NS = 60 * NS_PER_SECOND;
/** Only threads that wait for each other for ever should get this far. */
const LONGEST_RUN_NS = NS_PER_DAY;
const NAMES_TAKEN: Partial<Record<Flowop["type"], number>> = {
  createfile: 1,
  deletefile: -1,
  makedir: 1,
  removedir: -1,
};

export interface Ending {
  readonly runNs: number;
  /** Its threads are to end it, and `runNs` is only a guard. */
  readonly isOpen: boolean;
  /** As in "Runs for 60 s". */
  readonly words: string;
  /** For a run that reaches a limit which Filebench does not have. */
  readonly cutNotice?: string;
}

function flattened(flowops: readonly Flowop[]): Flowop[] {
  return flowops.flatMap((op) => [op, ...flattened(op.children)]);
}

/** A thread is sure to end if it has a `finishon`, or needs names that are only ever taken. */
function endsByItself({ threads, quitMode }: Program): boolean {
  const running = threads
    .filter(({ instances, flowops }) => instances > 0 && flowops.length > 0)
    .map(({ flowops }) => flattened(flowops));
  const changesIn = (fileset: string | undefined): number[] =>
    running
      .flat()
      .filter((op) => op.fileset === undefined || fileset === undefined || op.fileset === fileset)
      .flatMap(({ type }) => NAMES_TAKEN[type] ?? []);
  const filesets = new Set(running.flat().map(({ fileset }) => fileset));
  const changes = new Map([...filesets].map((fileset) => [fileset, new Set(changesIn(fileset))]));
  const ends = ({ type, fileset }: Flowop): boolean => {
    const kinds = changes.get(fileset) as Set<number>;
    const needsName = type in NAMES_TAKEN || (type === "openfile" && kinds.has(-1));
    return type.startsWith("finishon") || (needsName && kinds.size === 1);
  };
  const ending = running.filter((flowops) => flowops.some(ends));
  return ending.length >= (quitMode === "alldone" ? running.length : 1);
}

/** Under `quit alldone` or `firstdone`, Filebench has no time limit unless it is given one. */
export function endingOf(program: Program, setNs: number | "model"): Ending {
  const givenNs = setNs === "model" ? (program.runSeconds ?? 0) * NS_PER_SECOND : setNs;
  const runNs = givenNs || DEFAULT_RUN_NS;
  const time = formatRounded(runNs, TIME);
  if (program.quitMode === "timeout") return { runNs, isOpen: false, words: `for ${time}` };
  const words = `until done, or at most for ${time}`;
  if (givenNs > 0) return { runNs, isOpen: false, words };
  const advice = "Filebench would have gone on. Give it a time with --runtime.";
  if (endsByItself(program)) {
    const cutNotice = `It was not done after a day. ${advice}`;
    return { runNs: LONGEST_RUN_NS, isOpen: true, words: "until done", cutNotice };
  }
  const cutNotice = `It was stopped after ${time}, as nothing in it is sure to end it. ${advice}`;
  return { runNs, isOpen: false, words, cutNotice };
}
