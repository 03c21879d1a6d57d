import { DOUBLE_ZERO } from "../../sim/numbers";
import { Pool } from "../../sim/pool";
import { Op } from "../workloads/workload";

export class Flight {
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  /** 0 once it has completed. */
  bytes = DOUBLE_ZERO;
  issuedNs = DOUBLE_ZERO;
  then: () => void = () => {};
  onDone: () => void = () => {};
}

/** A clone's requests in flight, for the options that look at each one. */
export class InFlight {
  private readonly all: Flight[] = [];
  private readonly pool: Pool<Flight>;

  constructor(onLanded: (flight: Flight) => void) {
    this.pool = new Pool(() => {
      const flight = new Flight();
      flight.onDone = (): void => {
        onLanded(flight);
        flight.bytes = 0;
        this.pool.release(flight);
        flight.then();
      };
      this.all.push(flight);
      return flight;
    });
  }

  /** Returns what to submit the request with, in place of `then`. */
  add(op: Op, offsetBytes: number, bytes: number, nowNs: number, then: () => void): () => void {
    const flight = this.pool.take();
    flight.op = op;
    flight.offsetBytes = offsetBytes;
    flight.bytes = bytes;
    flight.issuedNs = nowNs;
    flight.then = then;
    return flight.onDone;
  }

  overlaps(offsetBytes: number, bytes: number): boolean {
    for (let index = 0; index < this.all.length; index++) {
      const other = this.all[index];
      if (
        other.bytes > 0 &&
        other.offsetBytes < offsetBytes + bytes &&
        offsetBytes < other.offsetBytes + other.bytes
      )
        return true;
    }
    return false;
  }
}
