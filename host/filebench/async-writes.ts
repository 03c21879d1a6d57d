import { Fifo } from "../../sim/fifo";
import { DiskFull } from "../filesystem/file-system";
import { spawn, type Task } from "../filesystem/tasks";
import type { World } from "./world";

const MOST_WORKERS = 20;

/**
 * One process's POSIX AIO, which Filebench's `aiowrite` uses. glibc gives the writes to up to 20
 * threads, which make ordinary calls, and only one at a time for each descriptor.
 */
export class AsyncWrites {
  private readonly byDescriptor = new Map<object, Fifo<Task>>();
  private readonly waiting = new Fifo<object>();
  private workers = 0;

  constructor(private readonly world: World) {}

  add(descriptor: object, write: Task): void {
    const { world } = this;
    world.asyncWrites.pending++;
    const known = this.byDescriptor.get(descriptor);
    const queue = known ?? new Fifo<Task>();
    queue.push(write);
    if (known !== undefined) return;
    this.byDescriptor.set(descriptor, queue);
    this.waiting.push(descriptor);
    if (this.workers === MOST_WORKERS) return;
    this.workers++;
    spawn(world.clock, this.work());
  }

  private *work(): Task {
    const { world, waiting, byDescriptor } = this;
    for (let descriptor = waiting.shift(); descriptor !== undefined; descriptor = waiting.shift()) {
      const queue = byDescriptor.get(descriptor) as Fifo<Task>;
      const write = queue.shift() as Task;
      try {
        if (!world.isCutOff) yield* write;
      } catch (error) {
        if (!(error instanceof DiskFull)) throw error;
        world.stop("full");
      }
      if (queue.length > 0) waiting.push(descriptor);
      else byDescriptor.delete(descriptor);
      world.asyncWrites.onDone();
    }
    this.workers--;
  }
}
