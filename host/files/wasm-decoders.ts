// libzstd and XZ Embedded, as WebAssembly. Their packages wrap them in asynchronous streams that
// share one instance, and traces are read synchronously, several at once. So the modules are taken
// from the packages, whose versions are pinned, and each stream gets an instance of its own.
import { readFileSync } from "node:fs";
import { lazily } from "../../sim/lazily";
import { KiB } from "../../sim/units";
import type { ByteStream, Chunks } from "./byte-stream";

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

interface Instance {
  /** Its buffer is replaced whenever it grows. */
  readonly memory: { readonly buffer: ArrayBuffer };
}

interface Zstd extends Instance {
  malloc(bytes: number): number;
  ZSTD_createDCtx(): number;
  /** 0 at a frame's end, and an error's code negated. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

interface Xz extends Instance {
  create_context(): number;
  destroy_context(context: number): void;
  supply_input(context: number, bytes: number): void;
  get_next_output(context: number): number;
}

function embeddedIn<Exports>(packageName: string): () => Exports {
  const module = lazily(() => {
    const source = readFileSync(require.resolve(packageName), "latin1");
    const [base64] = /AGFzbQ[\w+/=]+/.exec(source) as RegExpExecArray;
    return new WebAssembly.Module(Buffer.from(base64, "base64"));
  });
  const env = { emscripten_notify_memory_growth: (): void => {} };
  return () => new WebAssembly.Instance(module(), { env }).exports as Exports;
}

const newZstd = embeddedIn<Zstd>("zstddec/stream");
const newXz = embeddedIn<Xz>("xz-decompress");

const ZSTD_BUFFER_BYTES = 128 * KiB;
/** The words of a ZSTD_inBuffer, and then of a ZSTD_outBuffer. */
const ZSTD_WORDS = { inSize: 1, inPosition: 2, outPosition: 5, count: 6 };
const ZSTD_LIMITS: Readonly<Record<number, string>> = {
  16: "a window over 128 MiB",
  32: "a dictionary",
};

export function* unzstd(packed: ByteStream): Chunks {
  const zstd = newZstd();
  const context = zstd.ZSTD_createDCtx();
  const [input, output] = [zstd.malloc(ZSTD_BUFFER_BYTES), zstd.malloc(ZSTD_BUFFER_BYTES)];
  const buffers = zstd.malloc(4 * ZSTD_WORDS.count);
  const words = (): Uint32Array => new Uint32Array(zstd.memory.buffer, buffers, ZSTD_WORDS.count);
  for (let size = 0, position = 0, isWhole = false; ;) {
    if (position === size) {
      size = packed.read(new Uint8Array(zstd.memory.buffer, input, ZSTD_BUFFER_BYTES));
      position = 0;
      if (size === 0 && isWhole) return;
    }
    words().set([input, size, position, output, ZSTD_BUFFER_BYTES, 0]);
    const result = zstd.ZSTD_decompressStream(context, buffers + 12, buffers);
    const unpackedBytes = words()[ZSTD_WORDS.outPosition];
    if ((-result) in ZSTD_LIMITS)
      packed.refuse(`its zstd data needs ${ZSTD_LIMITS[-result]}. Unpack it with zstd first`);
    if (result < 0 || (size === 0 && unpackedBytes === 0)) packed.refuseDamaged("zstd");
    position = words()[ZSTD_WORDS.inPosition];
    isWhole = result === 0;
    yield new Uint8Array(zstd.memory.buffer, output, unpackedBytes);
  }
}

/** The words of the package's context. */
const XZ_WORDS = { bufferSize: 0, input: 1, inPosition: 2, inSize: 3, output: 4, outPosition: 5 };
const [XZ_OK, XZ_STREAM_END] = [0, 1];
const XZ_LIMITS: Readonly<Record<number, string>> = {
  4: "a dictionary over 64 MiB",
  6: "SHA-256 or a filter that nandlab lacks",
};

function* unxzStream(xz: Xz, packed: ByteStream): Chunks {
  const context = xz.create_context();
  const words = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, 6);
  const bytesAt = (word: number, count: number): Uint8Array =>
    new Uint8Array(xz.memory.buffer, words()[word], count);
  for (let result = XZ_OK; result !== XZ_STREAM_END;) {
    if (words()[XZ_WORDS.inPosition] === words()[XZ_WORDS.inSize])
      xz.supply_input(context, packed.read(bytesAt(XZ_WORDS.input, words()[XZ_WORDS.bufferSize])));
    // With no more input, it soon reports that it makes no progress.
    result = xz.get_next_output(context);
    if (result in XZ_LIMITS)
      packed.refuse(`its xz data needs ${XZ_LIMITS[result]}. Unpack it with xz first`);
    if (result > XZ_STREAM_END) packed.refuseDamaged("xz");
    yield bytesAt(XZ_WORDS.output, words()[XZ_WORDS.outPosition]);
    words()[XZ_WORDS.outPosition] = 0;
  }
  const input = bytesAt(XZ_WORDS.input, words()[XZ_WORDS.inSize]);
  packed.putBack(input.subarray(words()[XZ_WORDS.inPosition]));
  xz.destroy_context(context);
}

/** A file may hold several streams, with words of zeros between them. */
export function* unxz(packed: ByteStream): Chunks {
  const xz = newXz();
  for (let word = packed.peek(4); word.length > 0; word = packed.peek(4)) {
    if (word.some((byte) => byte !== 0)) yield* unxzStream(xz, packed);
    else packed.skip(word.length);
  }
}
