// A router that sees inside the drives, as no host can. It shows how much there is to win by choosing a drive.
import { FlashOp, OpKind } from "../../boards/flash/operation";
import { nsPerUnit } from "../../boards/settings";
import type { Firmware } from "../../firmware/firmware";
import { UNMAPPED } from "../../firmware/ftl/chunk-map";
import { PAGE_BYTES } from "../../host/admission/history";
import type { Router } from "../../host/admission/routers";
import type { ArrayRun } from "../../lab/array/array-run";

class DieOracle {
  /** By die, when the reads that it has been sent will be done, as some have yet to reach its queue. */
  private readonly bookedUntilNs: Float64Array;
  private readonly op = new FlashOp(OpKind.read, () => {});

  constructor(private readonly firmware: Firmware) {
    this.bookedUntilNs = new Float64Array(firmware.ftl.parts.board.dies.length);
  }

  /** When each die that the read needs would be done with it. */
  endsNs(addressBytes: number, bytes: number): Map<number, number> {
    const { firmware, op } = this;
    const { layout, map, board } = firmware.ftl.parts;
    const pages = new Set<number>();
    const first = Math.floor(addressBytes / layout.chunkBytes);
    const end = Math.min(layout.hostChunks, (addressBytes + bytes) / layout.chunkBytes);
    for (let chunk = first; chunk < end; chunk++) {
      const isInDram =
        (firmware["buffer"]["index"].get(chunk) ?? firmware["cache"]["index"].get(chunk)) !==
        undefined;
      if (!isInDram && map.pageOf(chunk) !== UNMAPPED) pages.add(map.pageOf(chunk));
    }
    const endsNs = new Map<number, number>();
    for (const page of pages) {
      layout.aim(op, page);
      const startNs = endsNs.get(op.die) ?? this.freeAtNs(op.die);
      endsNs.set(op.die, startNs + board.timing.senseNs(op));
    }
    return endsNs;
  }

  book(endsNs: ReadonlyMap<number, number>): void {
    for (const [die, endNs] of endsNs) this.bookedUntilNs[die] = endNs;
  }

  private freeAtNs(index: number): number {
    const { board, scheduler } = this.firmware.ftl.parts;
    const { die, reads } = scheduler["dies"][index];
    const readNs = board.timing.readNs(0);
    const busyUntilNs = die.isWriting
      ? die["dueNs"]
      : board.clock.nowNs + (die.running * readNs) / 2;
    return Math.max(this.bookedUntilNs[index], busyUntilNs + reads.length * readNs);
  }
}

/** For drives that do not suspend. It takes no host time. */
export function oracleRouter({ drives, steering, clock }: ArrayRun): Router {
  const oracles = drives.map(({ drive }) => new DieOracle(drive.firmware));
  const { settings } = drives[0].configuration;
  const linkPageNs =
    (PAGE_BYTES * nsPerUnit(settings["link.laneBandwidth"])) / settings["link.lanes"];
  return (route, bytes, home, next) => {
    const [stay, move] = [home, next].map((drive) => {
      const endsNs = oracles[drive].endsNs(route.addressBytes, bytes);
      const linkNs = steering.replicas[drive].pendingPages * linkPageNs;
      return { drive, endsNs, doneNs: Math.max(clock.nowNs, ...endsNs.values()) + linkNs };
    });
    route.isRerouted = move.doneNs + steering.settings["admission.rerouteTime"] < stay.doneNs;
    const { drive, endsNs } = route.isRerouted ? move : stay;
    oracles[drive].book(endsNs);
  };
}
