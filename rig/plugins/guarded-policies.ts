import type { Allocator, AllocatorPolicy } from "../../firmware/allocator/allocator-policy";
import type { EvictionPolicy } from "../../firmware/buffer/eviction-policies";
import type { Classifier } from "../../firmware/classifier/classifier";
import { MAX_CLASSES } from "../../firmware/classifier/model";
import { type Codec, lzDictionaries } from "../../firmware/compression/codec";
import { CUSTOM_CODEC_ID } from "../../firmware/compression/codecs";
import type { VictimPolicy } from "../../firmware/ftl/gc/victim-policies";
import { MAX_STREAMS, type StreamPolicy } from "../../firmware/ftl/stream-policy";
import type { WearPolicy } from "../../firmware/ftl/wear-policies";
import type { SchedulerPolicy } from "../../firmware/scheduler/scheduler-policies";
import { lazily } from "../../sim/lazily";
import { KiB } from "../../sim/units";
import type { ClassifierPolicy, CodecPolicy } from "./definition";
import {
  BYTES,
  CYCLES,
  FUNCTION,
  Guard,
  LIST,
  NAME,
  oneOf,
  orNothing,
  POLICY,
  type Rule,
  wholeNumber,
} from "./guard";
import type { UserCode } from "./user-code";

// Each policy is handed copies, so that it cannot disturb the firmware's own objects.

const SCORE: Rule = {
  wanted: "a number",
  test: (value) => typeof value === "number" && !Number.isNaN(value),
};

export function guardVictim(code: UserCode, policy: VictimPolicy): VictimPolicy {
  const guard = new Guard(code, "victim policy", policy);
  guard.checkFields({
    ...POLICY,
    candidates: orNothing(oneOf("all", "emptiest", "sample")),
    score: FUNCTION,
  });
  const { name, cycles, candidates } = policy;
  return { name, cycles, candidates, score: guard.method("score", SCORE) };
}

export function guardWear(code: UserCode, policy: WearPolicy): WearPolicy {
  const guard = new Guard(code, "wear policy", policy);
  guard.checkFields({ ...POLICY, score: FUNCTION });
  return { name: policy.name, cycles: policy.cycles, score: guard.method("score", SCORE) };
}

export function guardScheduler(code: UserCode, policy: SchedulerPolicy): SchedulerPolicy {
  const guard = new Guard(code, "scheduler policy", policy);
  guard.checkFields({ ...POLICY, pick: FUNCTION });
  const pick = guard.method("pick", oneOf("read", "program", "gc"));
  return {
    name: policy.name,
    cycles: policy.cycles,
    pick: (die) => {
      const { readTicket, programTicket, gcTicket, isGcUrgent, areWritesOverdue } = die;
      const queue = pick({ readTicket, programTicket, gcTicket, isGcUrgent, areWritesOverdue });
      if (die[`${queue}Ticket`] < Infinity) return queue;
      throw guard.wrongAnswer(
        "pick",
        queue,
        "a queue that has work, whose ticket is under Infinity",
      );
    },
  };
}

export function guardEviction(code: UserCode, policy: EvictionPolicy): EvictionPolicy {
  const guard = new Guard(code, "eviction policy", policy);
  guard.checkFields({ ...POLICY, requeues: FUNCTION });
  const requeues = guard.method("requeues", oneOf(true, false));
  return {
    name: policy.name,
    cycles: policy.cycles,
    requeues: ({ chunk, writeCount, isComplete }) => requeues({ chunk, writeCount, isComplete }),
  };
}

export function guardStreams(code: UserCode, policy: StreamPolicy): StreamPolicy {
  const guard = new Guard(code, "stream policy", policy);
  guard.checkFields({
    ...POLICY,
    count: wholeNumber(1, MAX_STREAMS),
    streamOf: FUNCTION,
    streamOfMoved: orNothing(FUNCTION),
  });
  const { name, cycles, count } = policy;
  const stream = wholeNumber(0, count - 1);
  return {
    name,
    cycles,
    count,
    streamOf: guard.method("streamOf", stream),
    streamOfMoved: policy.streamOfMoved && guard.method("streamOfMoved", stream),
  };
}

export function guardAllocator(code: UserCode, policy: AllocatorPolicy): Allocator {
  const guard = new Guard(code, "allocator", policy);
  guard.checkFields({ ...POLICY, decide: FUNCTION });
  const decide = guard.method("decide", LIST);
  return {
    name: policy.name,
    cycles: policy.cycles,
    heedsTargets: true,
    decide: (view) => {
      const [chips, streams] = [
        wholeNumber(0, view.chips.length - 1),
        orNothing(wholeNumber(0, view.streams.length - 1)),
      ];
      const moves = decide(view);
      if (
        moves.every(
          (move) => chips.test(move?.chip) && streams.test(move.from) && streams.test(move.to),
        )
      )
        return moves.map(({ chip, from, to }) => ({ chip, from, to }));
      throw guard.wrongAnswer(
        "decide",
        moves,
        `a list of { chip, from, to }, where a chip is ${chips.wanted} and a stream ${streams.wanted}`,
      );
    },
  };
}

export function guardClassifier(code: UserCode, policy: ClassifierPolicy): Classifier {
  const guard = new Guard(code, "classifier", policy);
  const classes: Rule = {
    wanted: `a list of 1 to ${MAX_CLASSES} such as { bypass: false }`,
    test: (list) =>
      Array.isArray(list) &&
      wholeNumber(1, MAX_CLASSES).test(list.length) &&
      list.every((one) => typeof one?.bypass === "boolean"),
  };
  guard.checkFields({ ...POLICY, classes, classify: FUNCTION });
  const classify = guard.method("classify", wholeNumber(0, policy.classes.length - 1));
  return {
    name: policy.name,
    cycles: policy.cycles,
    classes: policy.classes.map(({ bypass }) => ({ bypass, dictionaries: {} })),
    dramBytes: 0,
    classify: (plain) => classify(Buffer.from(plain)),
  };
}

export function guardCodec(code: UserCode, policy: CodecPolicy): Codec {
  const guard = new Guard(code, "codec", policy);
  guard.checkFields({
    name: NAME,
    compressCyclesPerByte: CYCLES,
    decompressCyclesPerByte: CYCLES,
    dictionaryBytes: orNothing(wholeNumber(KiB, 64 * KiB)),
    compress: FUNCTION,
    decompress: FUNCTION,
  });
  const { name, dictionaryBytes, compressCyclesPerByte, decompressCyclesPerByte } = policy;
  if (name.toLowerCase() === "none") throw guard.fault(policy.compress, "needs another name.");
  const compress = guard.method("compress", BYTES);
  const decompress = guard.method("decompress", orNothing(BYTES));
  return {
    name,
    id: CUSTOM_CODEC_ID,
    dictionaries: dictionaryBytes === undefined ? undefined : lzDictionaries(dictionaryBytes, 0),
    compressCyclesPerByte: () => compressCyclesPerByte,
    decompressCyclesPerByte: () => decompressCyclesPerByte,
    open: (shared) => {
      const dictionary = lazily(() => shared && Buffer.from(shared));
      const expand = (stored: Uint8Array, bytes: number): Uint8Array => {
        const plain = Buffer.alloc(bytes);
        return decompress(Buffer.from(stored), plain, dictionary()) ?? plain;
      };
      return {
        // Nothing is stored until it has been seen to come back.
        compress: (plain) => {
          const stored = Buffer.from(compress(Buffer.from(plain), dictionary()));
          if (stored.length >= plain.length || plain.equals(expand(stored, plain.length)))
            return stored;
          throw guard.fault(
            policy.decompress,
            "did not give back from decompress what compress was given.",
          );
        },
        decompress: (stored, plain) => plain.set(expand(stored, plain.length)),
      };
    },
  };
}
