import type { Geometry } from "../../boards/flash/geometry";
import { DO_NOTHING, type Observation } from "../../ml/dqn";
import { meanOf, sumOf } from "../../ml/statistics";
import { NS_PER_MS } from "../../sim/units";
import type { AllocatorView, ChipMove } from "./allocator-policy";

// Models are trained on this, so any change needs a new STATE_VERSION, and the old one kept for the models that users have.
export const STATE_VERSION = 1;

const SLOTS = 8;
const PER_SLOT = 10;
const CHANNELS = 8;
const CHIPS = 64;
const PAIRS = SLOTS * (SLOTS - 1);
export const RL_LAYERS = [1 + SLOTS * PER_SLOT + 7 + CHANNELS + 2 * CHIPS, 500, 500, 1 + 2 * PAIRS];

/** How fast the smoothed figures follow each interval's. */
const SMOOTHING = 0.3;
/** A move takes up to this share of the drive's chips, since one chip's effect would drown in the noise. */
const MOVED_SHARE = 0.125;

export interface Situation extends Observation {
  /** The stream in each of the network's slots. */
  readonly slots: readonly number[];
  readonly view: AllocatorView;
}

interface Smoothed {
  reads: number;
  writes: number;
  waiting: number;
  readTail: number;
  writeTail: number;
}

/** Any number of values as `count`, by means of neighbours. */
function resample(values: readonly number[], count: number): number[] {
  return Array.from({ length: count }, (_, bin) => {
    const first = Math.floor((bin * values.length) / count);
    return meanOf(
      values.slice(first, Math.max(first + 1, Math.floor(((bin + 1) * values.length) / count))),
    );
  });
}

function usableBy({ streams, chips }: AllocatorView, stream: number): number[] {
  return streams[stream].chips.filter((chip) => !chips[chip].isFull);
}

/**
 * Turns views into the network's input. Streams are put in order of their backlog for each chip, so that
 * what is learnt of one serves for all. Of more than eight, the four at each end are shown.
 */
export class StateReader {
  private smoothed: Smoothed[] = [];
  private readonly shape: number[];

  constructor(geometry: Geometry) {
    const { channels, chipsPerChannel, diesPerChip, planesPerDie } = geometry;
    const { blocksPerPlane, pagesPerBlock, pageBytes } = geometry;
    const units = [channels, chipsPerChannel, diesPerChip, planesPerDie];
    // Small, so that a geometry that the network never saw cannot throw it.
    this.shape = [...units, blocksPerPlane, pagesPerBlock, pageBytes].map(
      (size) => Math.log2(size) / 100,
    );
  }

  read(view: AllocatorView): Situation {
    const { streams, chips } = view;
    const perMs = NS_PER_MS / view.intervalNs;
    this.smoothed = streams.map((stream, index) => {
      const old: Smoothed | undefined = this.smoothed[index];
      const blend = (key: keyof Smoothed, value: number): number =>
        (old?.[key] ?? value) * (1 - SMOOTHING) + SMOOTHING * value;
      return {
        reads: blend("reads", stream.readPages * perMs),
        writes: blend("writes", stream.writePages * perMs),
        waiting: blend("waiting", stream.waitingPages),
        readTail: blend("readTail", stream.readTailNs / NS_PER_MS),
        writeTail: blend("writeTail", stream.writeTailNs / NS_PER_MS),
      };
    });
    const pressureOf = (stream: number): number =>
      (this.smoothed[stream].waiting + this.smoothed[stream].writes + 0.01) /
      (usableBy(view, stream).length || 0.5);
    const ranked = [...streams.keys()].sort((a, b) => pressureOf(b) - pressureOf(a));
    // The last slot always has the stream that is least pressed, and any gap is in the middle.
    const half = Math.min(SLOTS / 2, Math.ceil(ranked.length / 2));
    const tail = ranked.slice(half).slice(-SLOTS / 2);
    const slots = [
      ...ranked.slice(0, half),
      ...new Array<number>(SLOTS - half - tail.length).fill(-1),
      ...tail,
    ];
    const meanUsed = meanOf(chips.map(({ usedShare }) => usedShare));
    const byUse = chips.toSorted((a, b) => b.busyShare - a.busyShare);
    const state = Float32Array.from([
      streams.length / 20,
      ...slots.flatMap((stream) =>
        stream < 0 ? new Array<number>(PER_SLOT).fill(0) : this.describe(view, stream, meanUsed),
      ),
      ...this.shape,
      ...resample(view.channelBusyShares, CHANNELS).map((share) => share / 4),
      ...resample(
        byUse.map(({ busyShare }) => (busyShare - 0.5) / 4),
        CHIPS,
      ),
      ...resample(
        byUse.map(({ usedShare }) => usedShare - meanUsed),
        CHIPS,
      ),
    ]);
    const allowed = [DO_NOTHING];
    const usable = slots.map((stream) => (stream < 0 ? [] : usableBy(view, stream)));
    const holds = slots.map((stream) => new Set(streams[stream]?.chips));
    for (let action = 1; action < RL_LAYERS[3]; action++) {
      const { donor, receiver, handsOver } = decode(action);
      const changesSomething = handsOver
        ? usable[donor].length > equalShareOf(view)
        : usable[donor].some((chip) => !holds[receiver].has(chip));
      if (changesSomething && slots[receiver] >= 0) allowed.push(action);
    }
    return { state, slots, view, allowed };
  }

  private describe({ streams, chips }: AllocatorView, stream: number, meanUsed: number): number[] {
    const { reads, writes, waiting, readTail, writeTail } = this.smoothed[stream];
    const held = streams[stream].chips.map((chip) => chips[chip]);
    const scaled = (value: number): number => Math.log1p(value) / 3;
    return [
      scaled(reads),
      scaled(writes),
      scaled(waiting / held.length),
      scaled(readTail),
      scaled(writeTail),
      Math.log((held.length * streams.length) / chips.length) / 2,
      meanOf(held.map(({ busyShare }) => busyShare)),
      10 * (meanOf(held.map(({ usedShare }) => usedShare)) - meanUsed),
      meanOf(held.map(({ isFull }) => Number(isFull))),
      scaled(sumOf(held.map(({ readPages }) => readPages)) / held.length),
    ];
  }
}

function equalShareOf({ chips, streams }: AllocatorView): number {
  return Math.ceil(chips.length / streams.length);
}

/** The donor and the receiver are slots. */
function decode(action: number): { donor: number; receiver: number; handsOver: boolean } {
  const pair = (action - 1) % PAIRS;
  const [donor, other] = [Math.floor(pair / (SLOTS - 1)), pair % (SLOTS - 1)];
  return { donor, receiver: other < donor ? other : other + 1, handsOver: action > PAIRS };
}

/**
 * A donor shares its chips that have the most room and the least work, or hands over those with the
 * least and the most. It keeps an equal share of chips that are not full.
 */
export function movesOf({ slots, view }: Situation, action: number): ChipMove[] {
  if (action === DO_NOTHING) return [];
  const { donor, receiver, handsOver } = decode(action);
  const [from, to] = [slots[donor], slots[receiver]];
  const { streams, chips } = view;
  const useOf = (chip: number): number => chips[chip].busyShare + 10 * chips[chip].usedShare;
  const held = usableBy(view, from).sort((a, b) => useOf(a) - useOf(b));
  const count = Math.ceil(MOVED_SHARE * chips.length);
  if (handsOver)
    return held
      .slice(equalShareOf(view))
      .slice(-count)
      .map((chip) => ({ chip, from, to }));
  return held
    .filter((chip) => !streams[to].chips.includes(chip))
    .slice(0, count)
    .map((chip) => ({ chip, to }));
}
