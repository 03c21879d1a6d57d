// What the allocators that heed a read target have in common. They differ in when they lend its chips.
import type { FirmwareSettings } from "../settings";
import type {
  Allocator,
  AllocatorPolicy,
  AllocatorView,
  ChipMove,
  Claim,
} from "./allocator-policy";
import type { Stalls } from "./stalls";
import { type Lending, ProtectedStream } from "./protected-stream";

/** `borrowers` are the streams without a target. */
export type Lender = (
  guarded: ProtectedStream,
  view: AllocatorView,
  borrowers: readonly number[],
) => Lending;

export interface IsolationSpec {
  readonly stalls: Stalls;
  readonly settings: Pick<FirmwareSettings, "allocator.isolation" | "allocator.idleTime">;
  readonly lend: Lender;
  /** Moves the remaining chips among the remaining streams, and sees no others. */
  readonly decideRest?: AllocatorPolicy["decide"];
}

/**
 * Every stream starts on every chip. One with a target takes the fewest chips that hold its data, before
 * that is written, since data never leaves its chip. The others keep the rest, with most of the spare space.
 */
export function isolation(spec: IsolationSpec): Omit<Allocator, "name" | "cycles"> {
  const protectedStreams: ProtectedStream[] = [];
  const isProtected = (stream: number): boolean =>
    protectedStreams.some((guarded) => guarded.stream === stream);
  const isClaimed = (chip: number): boolean =>
    protectedStreams.some(({ chips }) => chips.includes(chip));

  const { "allocator.isolation": mode, "allocator.idleTime": idleTime } = spec.settings;

  const claim = ({ stream, targetNs, neededChips, chips, streams }: Claim): ChipMove[] => {
    if (isProtected(stream) || (mode === "auto" && targetNs >= spec.stalls.sharedTailNs)) return [];
    const all = Array.from({ length: chips }, (_, chip) => chip);
    const free = all.filter((chip) => !isClaimed(chip));
    const others = Array.from({ length: streams }, (_, other) => other).filter(
      (other) => other !== stream && !isProtected(other),
    );
    const own = free.slice(0, Math.min(neededChips, free.length - Math.min(1, others.length)));
    if (own.length === 0) return [];
    protectedStreams.push(
      new ProtectedStream(stream, targetNs, own, idleTime === "never" ? Infinity : idleTime),
    );
    return [
      ...all.filter((chip) => !own.includes(chip)).map((chip) => ({ chip, from: stream })),
      ...others.flatMap((from) => own.map((chip) => ({ chip, from }))),
    ];
  };

  const decideRest = (view: AllocatorView, rest: readonly number[]): readonly ChipMove[] => {
    if (spec.decideRest === undefined || protectedStreams.length === 0)
      return spec.decideRest?.(view) ?? [];
    if (rest.length < 2) return [];
    const chips = [...view.chips.keys()].filter((chip) => !isClaimed(chip));
    const moves = spec.decideRest({
      ...view,
      chips: chips.map((chip) => view.chips[chip]),
      streams: rest.map((stream) => ({
        ...view.streams[stream],
        chips: view.streams[stream].chips
          .map((chip) => chips.indexOf(chip))
          .filter((place) => place >= 0),
      })),
    });
    return moves.map(({ chip, from, to }) => ({
      chip: chips[chip],
      from: from === undefined ? from : rest[from],
      to: to === undefined ? to : rest[to],
    }));
  };

  const decide = (view: AllocatorView): ChipMove[] => {
    const rest = [...view.streams.keys()].filter((stream) => !isProtected(stream));
    const lent = protectedStreams.flatMap((guarded) => {
      guarded.observe(view);
      return rest.length === 0 ? [] : guarded.apply(spec.lend(guarded, view, rest), rest);
    });
    return [...lent, ...decideRest(view, rest)];
  };
  return { sharesAll: true, heedsTargets: true, claim, decide };
}
