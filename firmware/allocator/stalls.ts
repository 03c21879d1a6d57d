import { PAGE_TYPES } from "../../boards/flash/geometry";
import type { BoardSettings } from "../../boards/settings";
import type { FirmwareSettings } from "../settings";

/** Beside a stall, a read in the tail also waits for about this many others. */
const QUEUED_READS = 8;

/** What another stream's writes can cost a read on the same chip, by the flash's own figures. */
export interface Stalls {
  readonly programNs: number;
  readonly eraseNs: number;
  /** An estimate of the p99.9 of reads on chips that are shared. */
  readonly sharedTailNs: number;
  /** Collecting one group, which goes on after a chip is taken back. */
  readonly collectionNs: number;
}

export function stallsOf(settings: BoardSettings & FirmwareSettings): Stalls {
  const longestOf = (usualNs: number, otherNs: number | "same"): number =>
    otherNs === "same" ? usualNs : Math.max(usualNs, otherNs);
  const readNs = longestOf(settings["flash.readTime"], settings["flash.upperReadTime"]);
  const pageNs = longestOf(settings["flash.programTime"], settings["flash.upperProgramTime"]);
  const wholeEraseNs = longestOf(settings["flash.eraseTime"], settings["flash.wholeEraseTime"]);
  const shotPages = settings["flash.oneShot"] ? PAGE_TYPES[settings["flash.cell"]] : 1;
  const leastRunNs = settings["scheduler.suspendInterval"];
  const pauseNs =
    settings["flash.suspendTime"] +
    Math.max(settings["flash.safePointInterval"], leastRunNs === "off" ? 0 : leastRunNs);
  const stallOf = (wholeNs: number, suspends: boolean): number =>
    suspends ? Math.min(wholeNs, pauseNs) : wholeNs;
  const programNs = stallOf(shotPages * pageNs, settings["scheduler.suspendPrograms"]);
  const eraseNs = stallOf(wholeEraseNs, settings["scheduler.suspendErases"]);
  const putsReadsFirst = settings["scheduler.policy"] === "read-first";
  return {
    programNs: programNs + readNs,
    eraseNs: eraseNs + readNs,
    sharedTailNs: putsReadsFirst ? Math.max(programNs, eraseNs) + QUEUED_READS * readNs : Infinity,
    collectionNs: settings["flash.pages"] * pageNs + settings["flash.eraseTime"],
  };
}
