import { constants, fstatSync } from "node:fs";
import { createServer } from "node:net";
import { InputError } from "../../sim/errors";

// Node has no flock. These locks too are the kernel's, so they end with the process however it dies.

const HAS_OPEN_LOCK = process.platform !== "linux" && process.platform !== "win32";
const O_EXLOCK = 0x20;

/** On macOS and the BSDs, opening with these flags takes the lock, or fails with EAGAIN. */
export const LOCK_FLAGS = HAS_OPEN_LOCK ? O_EXLOCK | constants.O_NONBLOCK : 0;

export function inUse(): InputError {
  return new InputError(
    "the image is in use by another nandlab. Stop that one first, or use a copy.",
  );
}

/** Elsewhere the lock is a socket with no path, named after the file's identity. Resolves to its release. */
export function lockOpenFile(descriptor: number): Promise<() => void> {
  if (HAS_OPEN_LOCK) return Promise.resolve(() => {});
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  const prefix = process.platform === "linux" ? "\0" : "\\\\?\\pipe\\";
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.on("error", (error: NodeJS.ErrnoException) =>
      reject(error.code === "EADDRINUSE" ? inUse() : error),
    );
    server.listen({ path: `${prefix}nandlab-image-${dev}-${ino}`, exclusive: true }, () =>
      resolve(() => void server.close()),
    );
  });
}
