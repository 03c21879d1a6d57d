import type { Codec } from "./codec";
import { lz4 } from "./lz4";

export const codecs: readonly Codec[] = [lz4];
