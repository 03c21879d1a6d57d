import { constants, fstatSync } from "node:fs";
import { createServer } from "node:net";
import { constants as system } from "node:os";
import type * as Koffi from "koffi";
import { InputError } from "../../sim/errors";
import { lazily } from "../../sim/lazily";

// Every lock here is the kernel's, so it ends with the process however that dies.

const HAS_OPEN_LOCK = process.platform !== "linux" && process.platform !== "win32";
const O_EXLOCK = 0x20;

/** On macOS and the BSDs, opening with these flags takes the lock, or fails with EAGAIN. */
export const LOCK_FLAGS = HAS_OPEN_LOCK ? O_EXLOCK | constants.O_NONBLOCK : 0;

// Linux's numbers.
const LOCK_SH = 1;
const LOCK_EX = 2;
const LOCK_NB = 4;
const AF_UNIX = 1;
const SOCK_STREAM_CLOEXEC = 0x80001;
const SOCKET_PATH_BYTES = 108;

/** Node has no flock. */
const libc = lazily(() => {
  const koffi = require("koffi") as typeof Koffi;
  const library = koffi.load(null);
  return {
    errno: koffi.errno,
    flock: library.func("int flock(int, int)"),
    socket: library.func("int socket(int, int, int)"),
    bind: library.func("int bind(int, const void *, unsigned int)"),
    close: library.func("int close(int)"),
  };
});

export interface Lock {
  /** False on a file system that has no locks. */
  readonly holdsEverywhere: boolean;
  release(): void;
}

export function inUse(): InputError {
  return new InputError(
    "the image is in use by another nandlab. Stop that one first, or use a copy.",
  );
}

/** Close the file before releasing it. */
export async function lockOpenFile(descriptor: number, isReadOnly: boolean): Promise<Lock> {
  if (HAS_OPEN_LOCK) return { holdsEverywhere: true, release: () => {} };
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  const name = `nandlab-image-${dev}-${ino}`;
  if (process.platform === "win32") return { holdsEverywhere: true, release: await holdPipe(name) };
  return { holdsEverywhere: flock(descriptor, isReadOnly), release: holdSockets(name) };
}

/** It belongs to the open file, so no path or namespace matters, nor what else this process closes. */
function flock(descriptor: number, isReadOnly: boolean): boolean {
  // NFS gives an exclusive lock only to a writer.
  const kind = isReadOnly ? LOCK_SH : LOCK_EX;
  if (libc().flock(descriptor, kind | LOCK_NB) === 0) return true;
  if (libc().errno() === system.errno.EWOULDBLOCK) throw inUse();
  return false;
}

/** All that the first release locks is an abstract socket, whose name Node 20 pads and Node 24 does not. */
function holdSockets(name: string): () => void {
  const { socket, bind, close, errno } = libc();
  const sockets: number[] = [];
  const release = (): void => sockets.splice(0).forEach((one) => close(one));
  for (const pathBytes of [1 + name.length, SOCKET_PATH_BYTES]) {
    const family = new Uint8Array(Uint16Array.of(AF_UNIX).buffer);
    const address = Buffer.concat([family, Buffer.from(`\0${name}`)], family.length + pathBytes);
    const one = socket(AF_UNIX, SOCK_STREAM_CLOEXEC, 0) as number;
    if (one < 0) continue;
    sockets.push(one);
    if (bind(one, address, address.length) === 0 || errno() !== system.errno.EADDRINUSE) continue;
    release();
    throw inUse();
  }
  return release;
}

function holdPipe(name: string): Promise<() => void> {
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.on("error", (error: NodeJS.ErrnoException) =>
      reject(error.code === "EADDRINUSE" ? inUse() : error),
    );
    server.listen({ path: `\\\\?\\pipe\\${name}`, exclusive: true }, () =>
      resolve(() => void server.close()),
    );
  });
}
