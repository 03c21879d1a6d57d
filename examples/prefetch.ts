// Reads ahead of each queue's sequential reader, with a window that doubles for as long as it goes on.
import { defineFirmware } from "nandlab";

const MOST_QUEUES = 1025;
const FIRST_WINDOW_CHUNKS = 4;

const counters = { prefetchedChunks: 0 };
/** By queue: the chunk that would continue its last read, and the first that is not yet fetched. */
let nextChunks: Int32Array;
let unfetchedChunks: Int32Array;
let windows: Int32Array;

export default defineFirmware({
  counters,
  settings: { ahead: { default: "256KiB", values: ["64KiB", "256KiB", "1MiB"] } },
  events: {
    name: "read-ahead",
    cycles: 60,
    boot(drive) {
      nextChunks = drive.table(Int32Array, MOST_QUEUES);
      unfetchedChunks = drive.table(Int32Array, MOST_QUEUES);
      windows = drive.table(Int32Array, MOST_QUEUES);
    },
    arrived({ queue, op, firstChunk, chunks }, drive) {
      if (op !== "read") return;
      const [isSequential, end] = [firstChunk === nextChunks[queue], firstChunk + chunks];
      nextChunks[queue] = end;
      if (!isSequential) windows[queue] = unfetchedChunks[queue] = 0;
      // It waits until half of the window is used, so that the chunks of a page share one read.
      if (!isSequential || unfetchedChunks[queue] - end > windows[queue] / 2) return;
      const mostChunks = drive.settings.ahead / drive.chunkBytes;
      windows[queue] = Math.min(mostChunks, Math.max(FIRST_WINDOW_CHUNKS, 2 * windows[queue]));
      const first = Math.max(end, unfetchedChunks[queue]);
      unfetchedChunks[queue] = end + windows[queue];
      drive.prefetch(first, unfetchedChunks[queue] - first);
      counters.prefetchedChunks += unfetchedChunks[queue] - first;
    },
  },
  // What the host has asked for is seldom asked for again.
  cache: {
    name: "prefetched-only",
    cycles: 10,
    keeps: ({ isNew, wasPrefetched }) => isNew && wasPrefetched,
  },
});
